// Rosters such as a hub could sign, with real keys.
import { networkSchema } from '../../../../config/network.js';
import { candidateOf, frameOf, rosterOf } from '../../../../services/lib/enrolment/draft.js';
import { localKeyMaker } from '../../../../services/lib/enrolment/key-maker.js';
import { cardOf, newKeyStore, newSecrets } from '../../../../services/lib/enrolment/key-store.js';

export const NAMES = ['a', 'b', 'c', 'd'];
export const stores = Object.fromEntries([...NAMES, 'e'].map((name) => [name, newKeyStore(name)]));
export const cards = {};
for (const [name, store] of Object.entries(stores))
  cards[name] = await cardOf(store, store.secrets, localKeyMaker);
export const rotated = await cardOf(stores.b, newSecrets(), localKeyMaker);
export const impostor = await cardOf(newKeyStore('b'), newSecrets(), localKeyMaker);

export const level = { min: 0, max: 100, resolution: 0.1, tolerance: 1 };
export const high = { channel: 'level', above: 50 };

export function roster({ names = NAMES, other = {}, ...changes } = {}) {
  const settings = {
    name: 'elm',
    mode: 'relay',
    suite: 'p256',
    channels: { level },
    rules: { high },
    ...changes,
  };
  const frame = frameOf(networkSchema.parse(settings));
  const candidates = names.map((name) =>
    candidateOf(frame.settings, name, other[name] ?? cards[name] ?? cards.a),
  );
  return rosterOf(frame, candidates, 1);
}

export const rule = (more) => ({ rules: { high: { ...high, ...more } } });
export const channel = (more) => ({ channels: { level: { ...level, ...more } } });
export const committee = { protocol: 'committee' };
