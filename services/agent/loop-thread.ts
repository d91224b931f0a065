import { deserialize, serialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import type { Core, CoreOptions, Method } from './loop.js';

/** A Core at arm's length. Calls run, and return, in order. */
export interface Machine {
  call<M extends Method>(method: M, ...args: Parameters<Core[M]>): Promise<Awaited<ReturnType<Core[M]>>>;
  stop(): Promise<void>;
}

/** For many agents in one thread. */
export async function inlineMachine(options: CoreOptions): Promise<Machine> {
  const { Core, queueFor } = await import('./loop.js');
  const call = queueFor(new Core(options));
  return { call: ((method, ...args) => call(method, args)) as Machine['call'], async stop() {} };
}

/** In a thread of its own, so that no pairing delays a keep-alive or a GPIO pulse. */
export function threadMachine(options: CoreOptions): Machine {
  const worker = new Worker(new URL('./loop-worker.js', import.meta.url), {
    workerData: options,
    // An embedding program's flags, such as --input-type, may not suit a thread.
    execArgv: [],
    // The default lets short-lived garbage grow to three times 16 MB.
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  const pending = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  let calls = 0;
  let death: unknown;

  worker.on('message', (message: Uint8Array) => {
    const { id, result, failure } = deserialize(message) as {
      id: number;
      result?: unknown;
      failure?: string;
    };
    if (failure === undefined) pending.get(id)?.resolve(result);
    else pending.get(id)?.reject(new Error(failure));
    pending.delete(id);
  });
  worker.on('error', (error) => {
    death = error;
    for (const { reject } of pending.values()) reject(error);
  });

  function call(method: Method, ...args: unknown[]): Promise<unknown> {
    if (death) return Promise.reject(death);
    return new Promise((resolve, reject) => {
      pending.set(++calls, { resolve, reject });
      worker.postMessage(serialize({ id: calls, method, args }));
    });
  }

  return { call: call as Machine['call'], stop: async () => void (await worker.terminate()) };
}
