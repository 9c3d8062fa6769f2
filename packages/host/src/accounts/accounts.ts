import { findProgram } from '../command.ts';
import { type Account, AccountDatabase, readOrNothing } from './database.ts';
import { Memberships } from './memberships.ts';

export interface OwnerIds {
  uid: number | null;
  gid: number | null;
}

/** Accounts that must not be mistaken for others. See `Accounts.expect`. */
interface Expected {
  names: string[];
  byPattern: boolean;
}

const NONE: Expected = { names: [], byPattern: false };

/** A database, and whether an id that it has no name for may yet be that of an expected account. */
class Names {
  expected = NONE;
  isInDoubt = false;

  constructor(readonly database: AccountDatabase) {}

  async preload(ids: Set<number | null>): Promise<void> {
    await this.database.preload(ids);
    if ([...ids].some((id) => id !== null && this.database.get(id) === null)) await this.findExpected();
  }

  async findExpected(): Promise<void> {
    const { database, expected } = this;
    await database.preload(expected.names);
    this.isInDoubt =
      expected.names.some((name) => !database.get(name)) || (expected.byPattern && database.hasNameService());
  }

  of(id: number | null): string | null {
    const account = id === null ? undefined : this.database.get(id);
    return account?.name ?? (account === undefined || this.isInDoubt ? null : String(id));
  }
}

/** Names users and groups. An id with no account is named by its number, and one whose lookup failed gives null. */
export class Accounts {
  private readonly users: Names;
  private readonly groups: Names;
  private readonly memberships: Memberships;

  constructor(
    getent: string | undefined = findProgram('getent'),
    private readonly etc: string = '/etc',
  ) {
    this.users = new Names(new AccountDatabase('passwd', getent, etc));
    this.groups = new Names(new AccountDatabase('group', getent, etc));
    this.memberships = new Memberships(this.groups.database);
  }

  /**
   * For a start or a reload: asks the name service afresh, and takes the accounts that the rules spare by name. While
   * one of them cannot be found, an id with no account is unknown, because it may be that one's.
   */
  expect({ users, groups }: Record<'users' | 'groups', Expected>): void {
    this.users.expected = users;
    this.groups.expected = groups;
    for (const cache of [this.users.database, this.groups.database, this.memberships]) cache.expire();
  }

  /** Looks up and caches these users and groups, so that the synchronous methods can answer for them. */
  async preload(owners: readonly OwnerIds[], withMemberships: boolean = false): Promise<void> {
    const uids = new Set<number | null>();
    const gids = new Set<number | null>();
    for (const { uid, gid } of owners) {
      uids.add(uid);
      gids.add(gid);
    }
    await Promise.all([this.users.preload(uids), this.groups.preload(gids)]);
    if (!withMemberships) return;
    const users = [...uids].map((uid) => (uid === null ? undefined : this.users.database.get(uid)));
    await this.memberships.preload(users.filter((user) => user != null));
    if (users.includes(null)) await this.groups.findExpected();
  }

  userName(uid: number | null): string | null {
    return this.users.of(uid);
  }

  /** Whether the name service has given no answer for this user, as against saying that there is none. */
  lookupFailed(uid: number | null): boolean {
    return uid !== null && this.users.database.get(uid) === undefined;
  }

  groupName(gid: number | null): string | null {
    return this.groups.of(gid);
  }

  /** All the groups of a user, or null if they are unknown. It needs a `preload` with memberships. */
  groupsOf(uid: number | null): { name: string; id: number }[] | null {
    const account = uid === null ? undefined : this.users.database.get(uid);
    if (!account) return account === undefined || this.users.isInDoubt || this.groups.isInDoubt ? null : [];
    const gids = this.memberships.of(account);
    if (!gids || gids.some((id) => this.groups.database.get(id) === undefined)) return null;
    return gids.map((id) => ({ name: this.groups.database.get(id)?.name ?? String(id), id }));
  }

  /** Undefined if there is no such user, or the name service does not answer. */
  async user(name: string): Promise<Account | undefined> {
    await this.users.database.preload([name]);
    return this.users.database.get(name) ?? undefined;
  }

  async hasGroup(name: string): Promise<boolean> {
    await this.groups.database.preload([name]);
    return Boolean(this.groups.database.get(name));
  }

  primaryGroup(uid: number): number | null {
    return this.users.database.get(uid)?.gid ?? null;
  }

  /** The uid from which accounts are people's. See login.defs(5). */
  firstPersonalUid(): number {
    return Number(/^\s*UID_MIN\s+(\d+)/m.exec(readOrNothing(`${this.etc}/login.defs`))?.[1] ?? 1000);
  }

  /** The uid for each name. A name that is all digits is the uid itself, as ps prints for a user who has no name. */
  async uidsOf(names: string[]): Promise<Map<string, number | undefined>> {
    const { database } = this.users;
    await database.preload(names);
    return new Map(names.map((name) => [name, /^\d+$/.test(name) ? Number(name) : database.get(name)?.id]));
  }
}
