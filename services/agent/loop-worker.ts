// The thread that runs a Core. Messages are serialized by hand, which keeps a Buffer a Buffer.
import { deserialize, serialize } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../input/refusal.js';
import { Core, type CoreOptions, type Method, queueFor } from './loop.js';

const call = queueFor(new Core(workerData as CoreOptions));

parentPort?.on('message', (message: Uint8Array) => {
  const { id, method, args } = deserialize(message) as { id: number; method: Method; args: unknown[] };
  call(method, args).then(
    (result) => {
      parentPort?.postMessage(serialize({ id, result }));
      // Loading a suite leaves about 10 MB of garbage.
      if (method === 'join') globalThis.gc?.();
    },
    (error: unknown) => parentPort?.postMessage(serialize({ id, failure: messageOf(error) })),
  );
});
