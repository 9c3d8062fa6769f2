import type { Collector } from '../collector.ts';
import { groupNonZombies, totalsOf } from '../scan.ts';

export const user: Collector =
  ({ accounts }) =>
  async ({ scan, warn }) => {
    const found = await scan();
    if (!found.complete) warn("some processes are hidden from this user, so other users' counts are unknown");
    const users = [...groupNonZombies(found, ({ user }) => user)].flatMap(([name, members]) => {
      const uid = members[0]?.uid ?? null;
      if (name !== null && uid !== null) return { name, uid, gid: accounts.primaryGroup(uid), members };
      // If the user were listed by uid instead, a rule that exempts them by name would not match.
      warn('some users could not be looked up, and are left out');
      return [];
    });
    await accounts.preload(users);
    return users.map(({ members, ...one }) => ({
      ...one,
      group: accounts.groupName(one.gid),
      ...totalsOf(members, found.complete || one.uid === process.geteuid?.()),
    }));
  };
