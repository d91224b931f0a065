import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { connect } from '../../broker/client/connection.js';
import { hardwarePorts, type Ports } from '../../sensors/ports.js';

/** This machine's buses, pins and files, and the household's own broker. */
export function realPorts(log: Logger): Ports {
  return hardwarePorts(({ url, topic, username, password }, onMessage) => {
    const connection = connect({
      target: { urls: [url], username, password },
      clientId: `odin-sensor-${randomBytes(5).toString('hex')}`,
      subscriptions: { [topic]: 0 },
      log,
      onMessage: (_topic, payload, retained) => onMessage(payload, retained),
    });
    return () => connection.close();
  });
}
