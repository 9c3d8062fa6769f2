import type { Collector } from '../collector.ts';
import { groupNonZombies, groupsField, SOME_UNREAD, totalsOf } from '../scan.ts';
import { SharedMemory } from '../shared-memory.ts';

export const user: Collector = ({ accounts, source, clock }) => {
  const memory = new SharedMemory(source, clock);
  return async ({ scan, warn, cut, needs, isOnly }) => {
    const found = await scan();
    if (found.missed) cut(SOME_UNREAD);
    else if (!found.complete) warn("some processes are hidden from this user, so other users' counts are unknown");
    const users = [...groupNonZombies(found, ({ user }) => user)].flatMap(([name, members]) => {
      const uid = members[0]?.uid ?? null;
      if (name !== null && uid !== null) return { name, uid, gid: accounts.primaryGroup(uid), members };
      // If the user were listed by uid instead, a rule that exempts them by name would not match.
      const report = members.some((one) => accounts.lookupFailed(one.uid)) ? cut : warn;
      report('some users could not be looked up, and are left out');
      return [];
    });
    const withGroups = needs.fields.has('groups');
    await accounts.preload(users, withGroups);
    const byName = new Map(users.map(({ name, members }) => [name, members]));
    const sizes = await memory.sizesOf(byName, needs.fields.has('size'), needs.every, isOnly);
    return users.map(({ members, ...one }) => ({
      ...one,
      group: accounts.groupName(one.gid),
      ...totalsOf(members, found.complete || one.uid === process.geteuid?.(), sizes.get(one.name), found.childCpu),
      groups: withGroups ? groupsField(accounts, one.uid) : null,
    }));
  };
};
