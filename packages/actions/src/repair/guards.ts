import type { Heading, Instance, RepairResult } from '@sysranger/protocol';
import { type Candidate, describeCandidate, type Machine } from './machine.ts';

/** Whether `Protect` covers a process; null if that depends on an unknown value. */
export type Protects = (heading: Heading, process: Instance) => boolean | null;

/** Without these no one could log in, restart anything or reach the fleet. */
const ESSENTIAL_SERVICES = /^(sshd(-session|-auth)?|systemd(-.*)?|nats-server|dbus-daemon|dbus-broker(-.*)?)$/s;
const KTHREADD_PID = 2;
const MAY_BE_COVERED = 'may be covered by Protect, which met an unknown value';

/** With `isGuess`, the process is refused only because it cannot be told whether it is protected. */
export type Refusal = RepairResult & { isGuess?: true };

/** Checks both the real and the effective user: anyone can run a setuid program under a name of their choosing. */
function belongsToRoot({ uid, realUid, user }: Candidate): boolean {
  return (uid ?? (user === 'root' ? 0 : null)) === 0 && (realUid ?? 0) === 0;
}

async function whyProtected(
  process: Candidate,
  heading: Heading,
  protects: Protects,
  machine: Machine,
): Promise<string | undefined> {
  const { pid, ppid, name, kernel, placeholder } = process;
  if (pid === 1) return 'is init';
  // The pids are only a fallback for a recording without the `kernel` flag, since in a container pid 2 is an ordinary
  // process.
  if (kernel ?? (pid === KTHREADD_PID || ppid === KTHREADD_PID)) return 'is a kernel thread';
  if (await machine.isMonitorOrAncestor(pid)) return 'is the monitor or one of its ancestors';
  if (belongsToRoot(process) && (name == null ? !placeholder : ESSENTIAL_SERVICES.test(name)))
    return "is one of root's essential services, or may be";
  const covered = protects(heading, process);
  if (covered) return 'is covered by Protect';
  // A replay invents a placeholder when the recording lacks the process, so its fields are unknown. That is no reason
  // to refuse: a replay assumes that a repair succeeds unless it can tell otherwise.
  return covered === null && !placeholder ? MAY_BE_COVERED : undefined;
}

/** Why no repair may touch this process, if that is so. */
export async function refusalOf(
  process: Candidate,
  heading: Heading,
  protects: Protects,
  machine: Machine,
): Promise<Refusal | undefined> {
  const why = await whyProtected(process, heading, protects, machine);
  const detail = `${describeCandidate(process)} ${why}`;
  if (why) return { result: 'protected', detail, ...(why === MAY_BE_COVERED && { isGuess: true }) };
  const ownerUnknown = process.uid == null && process.user == null && !process.placeholder;
  return ownerUnknown
    ? { result: 'unknown', detail: `the owner of ${describeCandidate(process)} is unknown` }
    : undefined;
}
