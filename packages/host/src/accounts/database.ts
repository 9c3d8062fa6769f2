import { readFileSync, statSync } from 'node:fs';
import { runCommand } from '../command.ts';

export const CACHE_MS = 10 * 60_000;
/** After a failure the name service is left alone for this long, so that it cannot slow every cycle. */
const RETRY_MS = 60_000;
const LOOKUP_TIMEOUT_MS = 3000;
const KEYS_PER_LOOKUP = 500;
/** getent's status when some key was not found. It is also its status when the name service is down. */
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

/** By name and by id. The first of two accounts with one id wins, as it does in the C library. */
function indexAccounts(text: string): Map<string, Account> {
  const accounts = parseAccounts(text).reverse();
  return new Map(accounts.flatMap((account) => [account.name, String(account.id)].map((key) => [key, account])));
}

export function readOrNothing(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** Users or groups. The name service is asked through getent(1), because a call into NSS cannot be given a deadline. */
export class AccountDatabase {
  /** The database's file in /etc. */
  file = { stamp: '', text: '', accounts: new Map<string, Account>() };
  /** What the name service has said, by id and by name. Null if it has never known the account. */
  private readonly remote = new Map<string, Account | null>();
  private readonly askedAt = new Map<string, number>();
  private failedAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly name: 'passwd' | 'group',
    private readonly getent: string | undefined,
    private readonly etc: string,
  ) {}

  /** Null if there is no such account, and undefined if the name service has not answered. */
  get(key: string | number): Account | null | undefined {
    return this.file.accounts.get(String(key)) ?? this.remote.get(String(key));
  }

  /** Whether accounts can come from a server, such as LDAP's. See nsswitch.conf(5). */
  hasNameService(): boolean {
    const [, sources = ''] =
      new RegExp(`^${this.name}:([^#\\n]*)`, 'm').exec(readOrNothing(`${this.etc}/nsswitch.conf`)) ?? [];
    return /\w/.test(sources.replace(/\[.*?\]|\b(files|systemd)\b/g, ''));
  }

  /** Waits only for keys that have no answer yet. Old answers are renewed in the background. */
  async preload(keys: Iterable<string | number | null>): Promise<void> {
    this.readFileIfChanged();
    const now = performance.now();
    const isDue = (key: string): boolean => now - (this.askedAt.get(key) ?? Number.NEGATIVE_INFINITY) > CACHE_MS;
    const wanted = [...new Set(keys)]
      .filter((key) => key !== null)
      .map(String)
      .filter((key) => !this.file.accounts.has(key) && (isDue(key) || !this.remote.has(key)));
    const isNew = wanted.some((key) => !this.remote.has(key));
    for (const key of wanted) this.askedAt.set(key, now);
    const asking = this.ask(wanted);
    if (isNew) await asking;
  }

  /** Makes the next `preload` ask again. */
  expire(): void {
    this.askedAt.clear();
    this.failedAt = Number.NEGATIVE_INFINITY;
    for (const [key, account] of this.remote) if (!account) this.remote.delete(key);
  }

  /** What getent prints for these keys of a database; undefined if it fails. */
  async query(keys: string[], database: string = this.name): Promise<string | undefined> {
    if (!this.getent) return '';
    if (performance.now() - this.failedAt <= RETRY_MS) return undefined;
    const options = { timeout: LOOKUP_TIMEOUT_MS, maxOutput: 16 * 2 ** 20 };
    const { status, stdout } = await runCommand([this.getent, database, '--', ...keys], options);
    if (status === 0 || status === NOT_FOUND) return stdout;
    this.failedAt = performance.now();
    return undefined;
  }

  private async ask(keys: string[]): Promise<void> {
    for (let i = 0; i < keys.length; i += KEYS_PER_LOOKUP) {
      const chunk = keys.slice(i, i + KEYS_PER_LOOKUP);
      const answer = await this.query(chunk);
      if (answer === undefined) return;
      const found = indexAccounts(answer);
      // An account that was known is kept when it is not found, since the name service may only be down.
      for (const key of chunk) this.remote.set(key, found.get(key) ?? this.remote.get(key) ?? null);
      for (const [key, account] of found) if (!this.remote.get(key)) this.remote.set(key, account);
    }
  }

  private readFileIfChanged(): void {
    const path = `${this.etc}/${this.name}`;
    const { ino, size, mtimeMs } = statSync(path, { throwIfNoEntry: false }) ?? {};
    const stamp = [ino, size, mtimeMs].join();
    if (stamp === this.file.stamp) return;
    const text = readOrNothing(path);
    this.file = { stamp, text, accounts: indexAccounts(text) };
  }
}
