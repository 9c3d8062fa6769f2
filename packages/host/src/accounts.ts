import { readFileSync } from 'node:fs';
import { findProgram, runCommand } from './command.ts';

const CACHE_MS = 10 * 60_000;
/** After a failure the name service is left alone for this long, so that it cannot slow every cycle. */
const RETRY_MS = 60_000;
const LOOKUP_TIMEOUT_MS = 3000;
const KEYS_PER_LOOKUP = 500;
/** getent's status when some key was not found. */
const NOT_FOUND = 2;

export interface Account {
  name: string;
  id: number;
  /** A user's primary group. */
  gid: number | null;
  home?: string;
  shell?: string;
}

function parseAccounts(text: string): Account[] {
  return text.split('\n').flatMap((line) => {
    const [name, , id = '', gid = '', , home, shell] = line.split(':');
    return name && /^\d+$/.test(id)
      ? { name, id: Number(id), gid: /^\d+$/.test(gid) ? Number(gid) : null, home, shell }
      : [];
  });
}

/** Users or groups. The name service is asked through getent(1), because a call into NSS cannot be given a deadline. */
class AccountDatabase {
  /** By id and by name. Null if there is known to be no such account. */
  private readonly known = new Map<string, Account | null>();
  private readonly askedAt = new Map<string, number>();
  private failedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly name: 'passwd' | 'group',
    private readonly getent: string | undefined,
  ) {}

  /** Undefined if the name service has not answered. */
  get(key: string | number): Account | null | undefined {
    return this.known.get(String(key));
  }

  async preload(keys: Iterable<string | number | null>): Promise<void> {
    const now = performance.now();
    const stale = (key: string): boolean => now - (this.askedAt.get(key) ?? Number.NEGATIVE_INFINITY) > CACHE_MS;
    const wanted = [...new Set(keys)]
      .filter((key) => key !== null)
      .map(String)
      .filter(stale);
    if (wanted.length === 0) return;

    const unlisted = this.cacheFound(wanted, this.readFile());
    for (let i = 0; i < unlisted.length && now - this.failedAt > RETRY_MS; i += KEYS_PER_LOOKUP) {
      const chunk = unlisted.slice(i, i + KEYS_PER_LOOKUP);
      const answer = await this.runGetent(chunk);
      if (answer === undefined) this.failedAt = now;
      else for (const key of this.cacheFound(chunk, answer)) this.cache(key, null);
    }
  }

  private async runGetent(keys: string[]): Promise<string | undefined> {
    if (!this.getent) return '';
    const options = { timeout: LOOKUP_TIMEOUT_MS, maxOutput: 16 * 2 ** 20 };
    const { status, stdout } = await runCommand([this.getent, this.name, '--', ...keys], options);
    return status === 0 || status === NOT_FOUND ? stdout : undefined;
  }

  /** Caches the accounts that `text` has for these keys, and returns the keys that it does not have. */
  private cacheFound(keys: string[], text: string): string[] {
    // Reversed, so that the first of two accounts with one id wins, as it does in the C library.
    const accounts = parseAccounts(text).reverse();
    const byKey = new Map(
      accounts.flatMap((account) => [account.name, String(account.id)].map((key) => [key, account] as const)),
    );
    for (const key of keys) if (byKey.has(key)) this.cache(key, byKey.get(key) ?? null);
    return keys.filter((key) => !byKey.has(key));
  }

  private cache(key: string, account: Account | null): void {
    this.known.set(key, account);
    this.askedAt.set(key, performance.now());
  }

  private readFile(): string {
    try {
      return readFileSync(`/etc/${this.name}`, 'utf8');
    } catch {
      return '';
    }
  }
}

export interface OwnerIds {
  uid: number | null;
  gid: number | null;
}

/** Names users and groups. An id with no account is named by its number, and one whose lookup failed gives null. */
export class Accounts {
  private readonly users: AccountDatabase;
  private readonly groups: AccountDatabase;

  constructor(getent: string | undefined = findProgram('getent')) {
    this.users = new AccountDatabase('passwd', getent);
    this.groups = new AccountDatabase('group', getent);
  }

  /** Looks up and caches these users and groups, so that the synchronous methods can answer for them. */
  async preload(owners: readonly OwnerIds[]): Promise<void> {
    const [uids, gids] = [new Set<number | null>(), new Set<number | null>()];
    for (const { uid, gid } of owners) {
      uids.add(uid);
      gids.add(gid);
    }
    await Promise.all([this.users.preload(uids), this.groups.preload(gids)]);
  }

  userName(uid: number | null): string | null {
    return nameIn(this.users, uid);
  }

  groupName(gid: number | null): string | null {
    return nameIn(this.groups, gid);
  }

  /** Undefined if there is no such user, or the name service does not answer. */
  async user(name: string): Promise<Account | undefined> {
    await this.users.preload([name]);
    return this.users.get(name) ?? undefined;
  }

  primaryGroup(uid: number): number | null {
    return this.users.get(uid)?.gid ?? null;
  }

  /** The uid for each name. A name that is all digits is the uid itself, as ps prints for a user who has no name. */
  async uidsOf(names: string[]): Promise<Map<string, number | undefined>> {
    await this.users.preload(names);
    return new Map(names.map((name) => [name, /^\d+$/.test(name) ? Number(name) : this.users.get(name)?.id]));
  }
}

function nameIn(database: AccountDatabase, id: number | null): string | null {
  const account = id === null ? undefined : database.get(id);
  return account === undefined ? null : (account?.name ?? String(id));
}
