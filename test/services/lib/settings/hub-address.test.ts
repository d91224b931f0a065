import { expect, test } from 'vitest';
import { hubAddressOf } from '../../../../services/lib/settings/hub-address.js';
import { loadNetwork } from '../../../../services/lib/settings/network-file.js';
import { hubStarter } from '../../../../services/lib/settings/starters.js';
import { scratchFiles } from '../../../scratch-file.js';

const save = scratchFiles();

const USUAL = { host: '0.0.0.0', port: 8883, viewerPort: 1883, webSocketHost: '127.0.0.1' };

test.for([
  ['192.168.1.10', 'mqtts://192.168.1.10:8883', {}],
  [' hub.example.org:8884\r', 'mqtts://hub.example.org:8884', { port: 8884 }],
  ['hub:443', 'mqtts://hub:443', { port: 443 }],
  ['hub:1883', 'mqtts://hub:1883', { port: 1883, viewerPort: 'off' }],
  ['::1', 'mqtts://[::1]:8883', { host: '::' }],
  ['[fd00::1]:9000', 'mqtts://[fd00::1]:9000', { host: '::', port: 9000 }],
  ['MQTTS://hub/', 'mqtts://hub:8883', {}],
  ['wss://hub.example.org/odin', 'wss://hub.example.org:443/odin', { webSocketPort: 8083 }],
  ['https://tunnel.example.org/', 'wss://tunnel.example.org:443', { webSocketPort: 8083 }],
  ['wss://[fd00::1]:8443/a', 'wss://[fd00::1]:8443/a', { webSocketPort: 8083 }],
])('%j becomes %s', ([address, publicUrl, listen]) => {
  const network = loadNetwork(save('network.yaml', hubStarter('elm', hubAddressOf(address, true))), {});
  expect([network.broker.publicUrl, network.listen]).toEqual([[publicUrl], { ...USUAL, ...listen }]);
});

test('a user who may not open port 443 is told to forward it', () => {
  expect(hubAddressOf('hub:443', false)).toEqual({
    publicUrl: 'mqtts://hub:443',
    listen: {},
    advice: expect.stringMatching(/listens on 8883: .* forward 443/),
  });
});

test.for([
  ['mqtt://hub', /in the clear/],
  ['ws://hub/odin', /in the clear/],
  ['mqtts://me:secret@hub', /^that is no address(?!.*secret)/],
  ['hub:65536', /no address/],
  ['hub/odin', /no address/],
  ['0.0.0.0', /cannot connect/],
  ['', /no address/],
])('%j is refused', ([address, cause]) => {
  expect(() => hubAddressOf(address, true)).toThrow(cause);
});
