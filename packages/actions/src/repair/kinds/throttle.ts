import type { ThrottleLimits } from '@sysranger/grammar';
import { UserSlice } from '@sysranger/host';
import type { RepairResult } from '@sysranger/protocol';
import { findValue } from '@sysranger/protocol';
import type { Candidate } from '../machine.ts';
import type { RepairKind } from './kind.ts';

const FIRST_PERSONAL_UID = 1000;

/** systemd's dynamic users, and `nobody`. See https://systemd.io/UIDS-GIDS/ */
const isReservedUid = (uid: number): boolean => (uid >= 61_184 && uid <= 65_519) || uid === 65_534;

/** A limit on the slice does nothing to the processes outside it, such as those of a batch system or a service. */
function whyUseless(
  user: string,
  uid: number,
  members: Candidate[],
  { cpu, share, memory }: ThrottleLimits,
): RepairResult | undefined {
  const slice = new UserSlice(uid);
  if (slice.contains(process.pid))
    return { result: 'protected', detail: `the monitor itself runs in ${slice.unit}, and would be slowed too` };
  const usageOf = (one: Candidate): number => {
    if (cpu || share) return one.cpu ?? 0;
    return memory ? (one.size ?? 0) : 0;
  };
  // What runs inside the slice, less what runs outside it. An idle process counts as 1.
  let balance = 0;
  for (const one of members) {
    const isInside = slice.contains(one.pid);
    if (isInside === undefined) continue;
    const weight = 1 + usageOf(one);
    balance += isInside ? weight : -weight;
  }
  if (balance >= 0) return undefined;
  return {
    result: 'failed',
    detail: `what ${user} uses runs outside ${slice.unit}, so a limit on that would have no effect`,
  };
}

export const throttle: RepairKind<'throttle'> = {
  async perform({ limits, seconds }, job, { machine, guard, recentSnapshots, throttles }) {
    const { command, heading, rule } = job;
    const { uid } = command;
    const user = findValue(rule.kind, heading.facts, job.instance ?? {}, 'user')?.value;
    if (uid === null || typeof user !== 'string') return { result: 'unknown', detail: 'its user is unknown' };
    const firstPersonal =
      (await machine.inspect(async ({ accounts }) => accounts.firstPersonalUid())) ?? FIRST_PERSONAL_UID;
    if (uid === 0 || uid < firstPersonal || isReservedUid(uid))
      return { result: 'protected', detail: `${user} is root or a system account` };
    const refusal =
      (await guard.checkAnyProcess(job)) ??
      (await machine.inspect(async () => whyUseless(user, uid, recentSnapshots.members(command, heading), limits)));
    return refusal ?? throttles.hold({ user, uid, limits, seconds }, job);
  },
};
