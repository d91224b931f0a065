// A line between two homes: a TCP proxy on loopback that delays what passes, keeps its order, and counts it.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const HOST = '127.0.0.1';

function carry(from, to, delay, count) {
  const waiting = [];
  function deliver() {
    while (waiting[0]?.at <= performance.now()) to.write(waiting.shift().bytes);
    if (waiting.length > 0) setTimeout(deliver, waiting[0].at - performance.now());
  }
  from.on('data', (bytes) => {
    count(bytes.length);
    if (!delay) to.write(bytes);
    else if (waiting.push({ bytes, at: performance.now() + delay() }) === 1) deliver();
  });
}

/** Leads to `port`. Each piece is held for `delay()` ms, or until the one before it has gone. */
export async function startLine(port, delay) {
  const sockets = new Set();
  const line = { bytes: 0 };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: HOST, port, noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on('error', () => {}).on('close', () => to.destroy()));
      carry(from, to, delay, (length) => {
        line.bytes += length;
      });
    }
  });
  await once(server.listen(0, HOST), 'listening');
  return Object.assign(line, {
    port: server.address().port,
    stop() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  });
}
