import { randomBytes } from 'node:crypto';
import type { Logger } from 'pino';
import { connect } from '../../../broker/client/connection.js';
import { hardwarePorts, type Ports } from '../../../sensors/ports.js';
import { targetAt } from '../../lib/settings/broker-section.js';

/** This machine's buses, pins and files, and the household's own brokers. */
export function realPorts(log: Logger, { isHomeWatched = false } = {}): Ports {
  return hardwarePorts((source, onMessage, onLinkLost) => {
    const connection = connect({
      target: targetAt(source),
      clientId: `odin-sensor-${randomBytes(5).toString('hex')}`,
      subscriptions: Object.fromEntries(source.topics.map((topic) => [topic, 0])),
      log,
      isQuiet: isHomeWatched && source.isHome,
      onMessage: (topic, payload, retained) => onMessage(payload, retained, topic),
      // The value before it must not stand in for it.
      onOversized: (topic, retained) => onMessage(Buffer.alloc(0), retained, topic),
      onDisconnect: onLinkLost,
    });
    return () => connection.close();
  });
}
