// Made-up messages on a plain broker, for what no real network says on demand.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { Aedes } from 'aedes';
import mqtt from 'mqtt';
import { onTestFinished } from 'vitest';
import { signed } from '../../../protocol/crypto/signed.js';
import { SUITE_SIZES } from '../../../protocol/crypto/suite.js';
import { type DecisionRecord, payloadOf } from '../../../protocol/record.js';
import { graphOf } from '../../../protocol/roster/topology.js';

/** A topic under `odin/<network>/`, and its payload. */
export type Said = [topic: string, payload: string];

/** For `expect.poll`: only a broken product takes so long. */
export const PATIENCE = { timeout: 30_000, interval: 25 };

export function roster(names: string[], rules = ['frost'], unit = '°C', changes = {}): Said {
  const key = (length: number) => Buffer.alloc(length).toString('base64url');
  const body = {
    format: 1,
    network: 'elm',
    version: 1,
    period: 60_000,
    suite: 'p256',
    mode: 'dealer',
    minContributors: 3,
    channels: [{ name: 'temperature', unit, min: -40, max: 85, resolution: 0.01, tolerance: 0.1 }],
    rules: rules.map((name) => ({
      name,
      channel: 'temperature',
      direction: 'below',
      threshold: 1,
      hysteresis: 0,
    })),
    members: graphOf(names, 'auto').map((vertex) => ({
      ...vertex,
      boxKey: key(32),
      suiteKey: key(SUITE_SIZES.p256.publicKey),
    })),
  };
  return ['setup/roster', signed('roster', { ...body, ...changes }, Buffer.alloc(32))];
}

/** With a committee, and a rule `frost` that has these keys. */
export function committeeRoster(names: string[], rule: object): Said {
  const boxKey = Buffer.alloc(32).toString('base64url');
  return roster(names, [], '', {
    format: 2,
    committee: { collusion: 2 },
    channels: [
      { name: 'temperature', unit: '°C', min: -40, max: 85, resolution: 0.01, tolerance: 0.1 },
      { name: 'power', unit: 'W', min: 0, max: 9000, resolution: 1, tolerance: 9 },
    ],
    rules: [{ name: 'frost', ...rule }],
    members: names.map((name) => ({ name, boxKey, suiteKey: '', neighbours: [] })),
  });
}

/** In format 3, with `groupSize: 4`. Each letter of a group is a member, and those `without` are members too. */
export function groupedRoster(groups: string[], changes = {}, rule = {}, without?: string[]): Said {
  const boxKey = Buffer.alloc(32).toString('base64url');
  const names = [...groups.join(''), ...(without ?? [])];
  return roster([], [], '', {
    format: 3,
    committee: { collusion: 2 },
    groupSize: 4,
    groups: [groups.map((group) => [...group])],
    channels: [{ name: 'temperature', min: -40, max: 85, resolution: 0.01, tolerance: 0.1, without }],
    rules: [
      { name: 'frost', channel: 'temperature', direction: 'below', threshold: 1, hysteresis: 0, ...rule },
    ],
    members: names.map((name) => ({ name, boxKey, suiteKey: '', neighbours: [] })),
    ...changes,
  });
}

/** From a node at which terms wait. */
export function notice(node: string, more = {}): Said {
  return [`terms/${node}`, JSON.stringify({ waiting: true, takesPart: true, accepted: null, ...more })];
}

export function recordOf(node: string, decision: boolean | null, more: Partial<DecisionRecord> = {}) {
  const facts = { contributors: 3, members: 3, error: 0.04, exchanges: 4, partners: [], ms: 30 };
  return { round: 1, node, rule: 'frost', decision, ...facts, ...more };
}

/** What an online node has published once it has decided. */
export function decided(node: string, decision: boolean | null, more: Partial<DecisionRecord> = {}): Said[] {
  const record = recordOf(node, decision, more);
  return [
    [`status/${node}`, 'online'],
    [`detail/${record.rule}/${node}`, JSON.stringify(record)],
    [`decision/${record.rule}/${node}`, payloadOf(decision)],
  ];
}

/** A broker that is open to all, and lasts until `close` or the end of the test. */
export async function startStage(said: Said[] = [], port = 0, finish = onTestFinished) {
  const broker = await Aedes.createBroker();
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    broker.handle(socket);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const address = server.address() as AddressInfo;
  const url = `mqtt://127.0.0.1:${address.port}`;
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0 });

  async function say(messages: Said[], network = 'elm') {
    for (const [topic, payload] of messages) {
      await client.publishAsync(`odin/${network}/${topic}`, payload, { qos: 1, retain: true });
    }
  }
  async function close() {
    if (!server.listening) return;
    await client.endAsync();
    const closed = once(server.close(), 'close');
    for (const socket of sockets) socket.destroy();
    await Promise.all([closed, new Promise<void>((resolve) => broker.close(resolve))]);
  }
  finish(close);
  await say(said);
  return { url, port: address.port, say, close };
}
