// What nodes say, in the clear. In wire version 2 no stored key opens a message, so this listens inside the sender.
import { Links } from '../../protocol/link/links.js';

const said = new WeakMap();
const { seal } = Links.prototype;

/** `tamper(from, to, message)` may return what is sealed in place of the message. */
export const tap = { tamper: undefined };

Links.prototype.seal = function (link, honest) {
  const { footing, round } = this;
  const { name } = footing.membership;
  const message = tap.tamper?.(name, link.name, honest) ?? honest;
  const bytes = seal.call(this, link, message);
  said.set(bytes, { ...message, round });
  return bytes;
};

/** With its sender's round. */
export const heard = (bytes) => said.get(bytes);
