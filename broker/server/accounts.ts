import { timingSafeEqual } from 'node:crypto';
import { type Account, checkNames, hashPassword } from '../access.js';
import { Allowance } from './allowance.js';
import type { Limits } from './limits.js';
import type { Reason } from './packet-handler.js';

export interface AccountClient {
  readonly clientId: string;
  /** Disconnects it without its will, which would undo the clearing of its status. */
  revoke(): void;
  revokeSoon(): void;
  disconnect(reason: Reason): void;
}

/** Who is logged in to an account, and what they may still ask for. */
export interface Usage {
  clients: Set<AccountClient>;
  allowance: Allowance;
}

/** Tells accounts apart. It holds the password's hash, so it is never logged. */
function keyOf({ username, role, passwordHash }: Account): string {
  return `${username} ${role} ${passwordHash}`;
}

/** The current accounts, and who is logged in to each. */
export class Accounts {
  private byUsername = new Map<string, Account[]>();
  private usageByKey = new Map<string, Usage>();

  constructor(
    private readonly network: string,
    private readonly limits: Limits,
    private readonly refresh?: (username: string) => void,
  ) {}

  replace(accounts: Account[]): void {
    checkNames(this.network, accounts);
    const earlier = this.usageByKey;
    this.byUsername = new Map();
    this.usageByKey = new Map();
    for (const account of accounts) {
      const { username } = account;
      this.byUsername.set(username, [...(this.byUsername.get(username) ?? []), { ...account }]);
      this.usageByKey.set(keyOf(account), earlier.get(keyOf(account)) ?? this.unused());
      if (account.isUsed) for (const client of this.usageOf(account).clients) client.revokeSoon();
    }
    for (const [key, { clients }] of earlier) {
      if (!this.usageByKey.has(key)) for (const client of clients) client.revoke();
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

  usageOf(account: Account): Usage {
    return this.usageByKey.get(keyOf(account)) ?? this.unused();
  }

  /** Also for a client with no account. */
  unused(): Usage {
    return { clients: new Set(), allowance: new Allowance(this.limits) };
  }
}
