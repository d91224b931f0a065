// The far side of thread.ts.
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../../input/refusal.js';
import { release } from './backlog.js';
import { startLoop } from './loop.js';
import type { WorkerData } from './thread.js';
import { type FromWorker, type Packed, pack, type ToWorker, unpack } from './thread-messages.js';

const { settings, backlog, readings } = workerData as WorkerData;
const post = (message: FromWorker): void => parentPort?.postMessage(pack(message));

const loop = startLoop(settings, {
  // The node reads in the middle of a step, so this thread waits for the sensors' thread, once a round.
  read(round) {
    Atomics.store(readings.flag, 0, 0);
    post({ type: 'read', round });
    while (Atomics.load(readings.flag, 0) === 0) Atomics.wait(readings.flag, 0, 0);
    return receiveMessageOnPort(readings.port)?.message;
  },
  onOutputs: (outputs) => post({ type: 'outputs', outputs }),
  onHandled(input) {
    if (input.type === 'message') release(backlog, input);
    // Loading a suite leaves about 10 MB of garbage.
    if (input.type === 'membership') globalThis.gc?.();
  },
  onFailure: (error) => post({ type: 'failure', failure: messageOf(error) }),
});

parentPort?.on('message', (packed: Packed) => {
  const message = unpack(packed) as ToWorker;
  if (message.type !== 'call') return void loop.feed(message);
  const { id, method, argument } = message;
  loop.keyMaker[method](argument as never).then(
    (result) => post({ type: 'return', id, result }),
    (error: unknown) => post({ type: 'return', id, failure: messageOf(error) }),
  );
});
