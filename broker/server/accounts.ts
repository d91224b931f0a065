import { timingSafeEqual } from 'node:crypto';
import { type Account, checkNames, hashPassword } from '../access.js';

export interface Guest {
  readonly clientId: string;
  /** Ends the connection, without its will. */
  expel(): void;
}

/** Tells accounts apart. It holds the password's hash, so it is never logged. */
export function keyOf({ username, role, passwordHash }: Account): string {
  return `${username} ${role} ${passwordHash}`;
}

/** The current accounts, and who is logged in to each. */
export class Accounts {
  private byUsername = new Map<string, Account[]>();
  private guestsByKey = new Map<string, Set<Guest>>();

  constructor(
    private readonly network: string,
    private readonly refresh?: (username: string) => void,
  ) {}

  replace(accounts: Account[]): void {
    checkNames(this.network, accounts);
    const earlier = this.guestsByKey;
    this.byUsername = new Map();
    this.guestsByKey = new Map();
    for (const account of accounts) {
      const { username } = account;
      this.byUsername.set(username, [...(this.byUsername.get(username) ?? []), { ...account }]);
      this.guestsByKey.set(keyOf(account), earlier.get(keyOf(account)) ?? new Set());
    }
    for (const [key, guests] of earlier) {
      if (!this.guestsByKey.has(key)) for (const guest of guests) guest.expel();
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

  guestsOf(account: Account): Set<Guest> {
    return this.guestsByKey.get(keyOf(account)) ?? new Set();
  }
}
