/** Who may read and write what. The server and the Mosquitto ACL both come from `rightsOf`. */
import { createHash } from 'node:crypto';
import { NAME, NAME_RULE } from '../input/name.js';
import { Refusal } from '../input/refusal.js';
import { HOME_ASSISTANT_STATUS, parseTopic, TERMS_OBJECT_ID, topicsOf } from './topics.js';

export type Role = 'service' | 'member' | 'invitee' | 'viewer';

/** Several accounts may share a username: a member and its new invitation do. */
export interface Account {
  /** For a member or an invitee, its node name. */
  username: string;
  role: Role;
  passwordHash: string;
  /** An invitee whose token has enrolled a member. It takes no new login. */
  isUsed?: boolean;
}

export type Identity = Pick<Account, 'username' | 'role'>;

/** Topic filters. */
interface Rights {
  reads: string[];
  writes: string[];
  /** Written only with an empty payload, which removes a retained message. */
  clears: string[];
}

/** The dot keeps it apart from every node name. */
export const SERVICE_USERNAME = 'odin.setup';

/** No salt or stretching: a password is 128 or more random bits. */
export function hashPassword(password: string): string {
  return createHash('sha256').update(password).digest('base64url');
}

function checkName(what: string, name: string): void {
  if (!NAME.test(name)) throw new Refusal(`the ${what} ${JSON.stringify(name)} is not valid: ${NAME_RULE}`);
}

/** Names go into filters and ACL files as they stand, where a "+" or a line break would grant more. */
export function checkNames(network: string, identities: Identity[]): void {
  checkName('network name', network);
  for (const { username, role } of identities) {
    if (role !== 'service' || username !== SERVICE_USERNAME) checkName('account name', username);
  }
}

export function rightsOf(network: string, { username, role }: Identity): Rights {
  const topics = topicsOf(network);
  const outputOf = (node: string): string[] => [
    topics.decision('+', node),
    topics.detail('+', node),
    topics.status(node),
    topics.terms(node),
    topics.discovery(node, '+'),
  ];
  switch (role) {
    case 'member':
      return {
        reads: [
          topics.pair(username, '+'),
          topics.status('+'),
          topics.terms('+'),
          topics.roster,
          topics.staged,
          topics.keys(username, '+'),
          topics.reply(username),
          HOME_ASSISTANT_STATUS,
        ],
        writes: [
          topics.pair('+', username),
          ...outputOf(username),
          topics.keys('+', username),
          topics.enrol(username),
        ],
        clears: [],
      };
    case 'invitee':
      return { reads: [topics.reply(username)], writes: [topics.enrol(username)], clears: [] };
    case 'viewer':
      return {
        reads: [...outputOf('+'), topics.roster, HOME_ASSISTANT_STATUS],
        writes: [HOME_ASSISTANT_STATUS],
        clears: [],
      };
    case 'service':
      return {
        reads: [...outputOf('+'), topics.roster.replace(/roster$/, '#'), HOME_ASSISTANT_STATUS],
        writes: [topics.roster, topics.staged, topics.reply('+'), topics.keys('+', '+')],
        clears: [...outputOf('+'), topics.enrol('+')],
      };
  }
}

export type WriteCheck = (topic: string, isEmpty: boolean) => boolean;

/** Stricter than the filters: a "+" stands only for a valid name, or in discovery for the node's own entity. */
export function writeCheckOf(network: string, { writes, clears }: Rights): WriteCheck {
  const { discovery } = topicsOf(network);
  const name = NAME.source.slice(1, -1);
  function patternOf(filter: string): string {
    const topic = parseTopic(network, filter === discovery('+', '+') ? discovery(name, '+') : filter);
    if (topic?.kind === 'discovery') return discovery(topic.node, `(?:${name}|${TERMS_OBJECT_ID})`);
    return filter.replaceAll('+', name);
  }
  const compile = (filters: string[]): RegExp => new RegExp(`^(?:${filters.map(patternOf).join('|')})$`);
  const withPayload = compile(writes);
  const empty = compile([...writes, ...clears]);
  return (topic, isEmpty) => (isEmpty ? empty : withPayload).test(topic);
}
