import { addTo } from '@sysranger/runtime';
import { type Account, type AccountDatabase, CACHE_MS } from './database.ts';

/** By user name: the gids of the lines of a group file that list that user. */
function parseMembers(text: string): Map<string, number[]> {
  const byUser = new Map<string, number[]>();
  for (const line of text.split('\n')) {
    const [, , gid, members = ''] = line.trim().split(':');
    for (const user of members.split(',')) addTo(byUser, user, Number(gid));
  }
  return byUser;
}

/** The supplementary groups of users, from the group file and from the name service. */
export class Memberships {
  private local = { stamp: '', byUser: new Map<string, number[]>() };
  private readonly remote = new Map<string, { gids: number[]; askedAt: number }>();
  private usesNameService = false;

  constructor(private readonly groups: AccountDatabase) {}

  /** Undefined if the name service has not answered. */
  of({ name, gid }: Account): number[] | undefined {
    const remote = this.usesNameService ? this.remote.get(name)?.gids : [];
    return remote && [...new Set([...(gid === null ? [] : [gid]), ...(this.local.byUser.get(name) ?? []), ...remote])];
  }

  /** Waits only for users that have no answer yet. Old answers are renewed in the background. */
  async preload(users: Account[]): Promise<void> {
    await this.groups.preload([]);
    const { stamp, text } = this.groups.file;
    if (stamp !== this.local.stamp) {
      this.local = { stamp, byUser: parseMembers(text) };
      this.expire();
    }
    this.usesNameService = this.groups.hasNameService();
    const isDue = (name: string): boolean =>
      performance.now() - (this.remote.get(name)?.askedAt ?? -Infinity) > CACHE_MS;
    const names = this.usesNameService ? users.map(({ name }) => name).filter(isDue) : [];
    const asking = names.length > 0 && this.ask(names);
    if (names.some((name) => !this.remote.has(name))) await asking;
    await this.groups.preload(users.flatMap((user) => this.of(user) ?? []));
  }

  expire(): void {
    for (const entry of this.remote.values()) entry.askedAt = Number.NEGATIVE_INFINITY;
  }

  private async ask(names: string[]): Promise<void> {
    const lines = (await this.groups.query(names, 'initgroups'))?.split('\n');
    for (const name of lines ? names : []) {
      const line = lines?.find((one) => one.startsWith(name) && /^( [\d ]*)?$/.test(one.slice(name.length))) ?? '';
      const gids = (line.slice(name.length).match(/\d+/g) ?? []).map(Number);
      // While the name service is down, its groups are simply left out. A user has left a group only if it still exists.
      for (const gid of this.remote.get(name)?.gids.filter((one) => !gids.includes(one)) ?? [])
        if (!(await this.groups.query([String(gid)]))) gids.push(gid);
      this.remote.set(name, { gids, askedAt: performance.now() });
    }
  }
}
