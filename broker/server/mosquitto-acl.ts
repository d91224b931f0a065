import { checkNames, type Identity, rightsOf } from '../access.js';
import { topicsOf } from '../topics.js';

/** The text of a Mosquitto `acl_file`. Accounts that share a username get the rights of both. */
export function mosquittoAcl(network: string, accounts: Identity[]): string {
  checkNames(network, accounts);
  const { discovery } = topicsOf(network);
  // A filter cannot match part of a level, so a viewer is held to this network by naming each member.
  const ownDiscovery = accounts
    .filter(({ role }) => role === 'member')
    .map(({ username }) => discovery(username, '+'));

  const linesOf = new Map<string, Set<string>>();
  for (const account of accounts) {
    const { reads, writes, clears } = rightsOf(network, account);
    const readable = reads.flatMap((filter) =>
      account.role === 'viewer' && filter === discovery('+', '+') ? ownDiscovery : filter,
    );
    const lines = linesOf.get(account.username) ?? new Set([`user ${account.username}`]);
    for (const filter of readable) lines.add(`topic read ${filter}`);
    for (const filter of [...writes, ...clears]) lines.add(`topic write ${filter}`);
    linesOf.set(account.username, lines);
  }
  const users = [...linesOf.values()].map((lines) => [...lines].join('\n'));
  return `${[`# Mosquitto access rules for the ODIN network ${network}`, ...users].join('\n\n')}\n`;
}
