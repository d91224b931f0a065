import { timingSafeEqual } from 'node:crypto';
import { type Account, checkNames, hashPassword } from '../access.js';
import type { Reason } from './packet-handler.js';

export interface AccountClient {
  readonly clientId: string;
  /** Disconnects it without its will, which would undo the clearing of its status. */
  revoke(): void;
  revokeSoon(): void;
  disconnect(reason: Reason): void;
}

/** Tells accounts apart. It holds the password's hash, so it is never logged. */
function keyOf({ username, role, passwordHash }: Account): string {
  return `${username} ${role} ${passwordHash}`;
}

/** The current accounts, and who is logged in to each. */
export class Accounts {
  private byUsername = new Map<string, Account[]>();
  private clientsByKey = new Map<string, Set<AccountClient>>();

  constructor(
    private readonly network: string,
    private readonly refresh?: (username: string) => void,
  ) {}

  replace(accounts: Account[]): void {
    checkNames(this.network, accounts);
    const earlier = this.clientsByKey;
    this.byUsername = new Map();
    this.clientsByKey = new Map();
    for (const account of accounts) {
      const { username } = account;
      this.byUsername.set(username, [...(this.byUsername.get(username) ?? []), { ...account }]);
      this.clientsByKey.set(keyOf(account), earlier.get(keyOf(account)) ?? new Set());
      if (account.isUsed) for (const client of this.clientsOf(account)) client.revokeSoon();
    }
    for (const [key, clients] of earlier) {
      if (!this.clientsByKey.has(key)) for (const client of clients) client.revoke();
    }
  }

  knows(username: string): boolean {
    return this.byUsername.has(username);
  }

  find(username: string, password: string): Account | undefined {
    this.refresh?.(username);
    const given = Buffer.from(hashPassword(password));
    return this.byUsername.get(username)?.find(({ passwordHash }) => {
      const expected = Buffer.from(passwordHash);
      return expected.length === given.length && timingSafeEqual(expected, given);
    });
  }

  clientsOf(account: Account): Set<AccountClient> {
    return this.clientsByKey.get(keyOf(account)) ?? new Set();
  }
}
