// Each side gives a link a random id at start, and believes the other's id only once that side has echoed a
// fresh challenge. A message counts only if it names both ids, so nothing recorded in an earlier life of
// either node has any effect.
import type { Link, Links } from './links.js';
import { type Header, type LinkMessage, NO_ID } from './messages.js';

export function onHello(
  links: Links,
  link: Link,
  { from, to }: Header,
  { turn, challenge, echo, half }: LinkMessage<'hello'>,
): void {
  const isNewLife = echo === link.challenge && from !== link.peerId;
  if (half && from !== NO_ID && (isNewLife || from === link.peerId)) {
    link.sessions?.take(half, isNewLife);
    if (to === link.ownId) link.sessions?.confirm(half);
  }
  if (isNewLife) {
    link.peerId = from;
    link.challenge = links.newId();
  }
  if (turn === 'call') links.greet(link, 'reply', challenge);
  else if (from !== link.peerId) links.call(link);
  else if (turn === 'reply' && to !== link.ownId) links.greet(link, 'end', challenge);
}
