// Runs the loop in a thread of its own, so that no pairing delays a keep-alive or a GPIO pulse.
// The far side is worker.ts.
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import type { KeyMaker } from '../../lib/enrolment/key-maker.js';
import { admit, type Backlog, newBacklog } from './backlog.js';
import type { Loop, LoopHooks, LoopSettings } from './loop.js';
import { type FromWorker, type Packed, pack, type ToWorker, unpack } from './thread-messages.js';

export interface WorkerData {
  settings: LoopSettings;
  backlog: Backlog;
  /** Readings come on a port of their own, past any backlog, and the flag is raised once they are there. */
  readings: { port: MessagePort; flag: Int32Array };
}

export function startLoopThread(settings: LoopSettings, hooks: LoopHooks): Loop {
  const backlog = newBacklog();
  const flag = new Int32Array(new SharedArrayBuffer(4));
  const { port1: readings, port2: port } = new MessageChannel();
  const worker = new Worker(new URL('./worker.js', import.meta.url), {
    workerData: { settings, backlog, readings: { port, flag } } satisfies WorkerData,
    transferList: [port],
    // An embedding program's flags, such as --input-type, may not suit a thread.
    execArgv: [],
    // The default lets short-lived garbage grow to three times 16 MB.
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  const post = (message: ToWorker): void => worker.postMessage(pack(message));
  const pending = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  let calls = 0;
  let death: unknown;

  function receive(message: FromWorker): void {
    if (message.type === 'outputs') hooks.onOutputs(message.outputs);
    else if (message.type === 'failure') throw new Error(message.failure);
    else if (message.type === 'read') {
      readings.postMessage(hooks.read(message.round));
      Atomics.store(flag, 0, 1);
      Atomics.notify(flag, 0);
    } else {
      const { id, result, failure } = message;
      if (failure === undefined) pending.get(id)?.resolve(result);
      else pending.get(id)?.reject(new Error(failure));
      pending.delete(id);
    }
  }

  function call<T>(method: keyof KeyMaker, argument: unknown): Promise<T> {
    if (death) return Promise.reject(death);
    return new Promise((resolve, reject) => {
      pending.set(++calls, { resolve, reject });
      post({ type: 'call', id: calls, method, argument });
    });
  }

  worker.on('message', (packed: Packed) => {
    try {
      receive(unpack(packed) as FromWorker);
    } catch (error) {
      hooks.onFailure(error);
    }
  });
  worker.on('error', (error) => {
    death = error;
    for (const { reject } of pending.values()) reject(error);
    hooks.onFailure(error);
  });

  return {
    feed(input) {
      if (input.type === 'message' && !admit(backlog, input)) return false;
      post(input);
      return true;
    },
    keyMaker: {
      suiteKeys: (seed) => call('suiteKeys', seed),
      rows: (membership) => call('rows', membership),
    },
    stop: async () => void (await worker.terminate()),
  };
}
