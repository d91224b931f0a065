import { generate, parser } from 'mqtt-packet';
import { passwordOf, rawSocket, until } from '../rig.js';

export const loginOf = (username, more = {}) => ({
  cmd: 'connect',
  protocolVersion: 5,
  clientId: username,
  username,
  password: Buffer.from(passwordOf(username)),
  ...more,
});

/** A client that sends just the packets that the test gives it, and acknowledges nothing. */
export async function packetClient(port, username, more = {}) {
  const login = loginOf(username, more);
  const version = { protocolVersion: login.protocolVersion };
  const { socket } = await rawSocket(port);
  const got = [];
  const reader = parser(version).on('packet', (packet) => got.push(packet));
  socket.setNoDelay(true).on('data', (chunk) => reader.parse(chunk));
  const all = (cmd) => got.filter((packet) => packet.cmd === cmd);
  const send = (...packets) =>
    socket.write(
      Buffer.concat(packets.map((each) => (Buffer.isBuffer(each) ? each : generate(each, version)))),
    );

  async function ask(packet, answer) {
    const { length } = all(answer);
    send(packet);
    return until(() => all(answer)[length]);
  }

  return {
    socket,
    all,
    send,
    ask,
    connack: await ask(login, 'connack'),
    texts: () => all('publish').map(({ payload }) => payload.toString()),
    /** A round trip: all that the broker sent before it has arrived. */
    sync: () => ask({ cmd: 'pingreq' }, 'pingresp'),
    publish: (topic, payload, more = {}) =>
      ask({ cmd: 'publish', topic, payload, qos: 1, messageId: 1, ...more }, 'puback'),
    subscribe: (topic, options = {}, properties = {}) =>
      ask(
        { cmd: 'subscribe', messageId: 1, subscriptions: [{ topic, qos: 1, ...options }], properties },
        'suback',
      ),
    /** The reason that the broker gave as it hung up. */
    async ending() {
      await until(() => socket.destroyed);
      return all('disconnect')[0]?.reasonCode;
    },
  };
}
