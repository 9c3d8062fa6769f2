import { descriptionOf, type Facts, formatTop, type Instance, type Snapshot } from '@sysranger/protocol';
import type { Needs } from './needs.ts';
import { meetsLevel } from './operators.ts';

type Subject = Pick<Snapshot, 'collector' | 'facts' | 'instances'>;

/** Whether a notice about this instance may follow. It errs towards yes, since only the evaluator knows the past. */
function mayBeReported({ collector, facts }: Subject, instance: Instance, { top }: Pick<Needs, 'top'>): boolean {
  if (top === 'always') return true;
  return top.some((test) => {
    if (test.kind === 'choose' || test.thresholds.some(({ level }) => level === undefined)) return true;
    // A user's average can be over its limit while the user is throttled below it.
    if (test.kind === 'average' && descriptionOf(collector).ownerField) return true;
    const value = test.from === 'facts' ? facts[test.field as keyof Facts] : instance[test.field];
    return typeof value === 'number' && meetsLevel(test, value);
  });
}

/** Whether some instance of the snapshot needs its `top`, and lacks it. */
export function lacksTop(snapshot: Subject, needs: Needs): boolean {
  return (
    needs.top.length > 0 && snapshot.instances.some((one) => one.top == null && mayBeReported(snapshot, one, needs))
  );
}

/** The snapshot's instances, with `top` filled in for those that need it. */
export function withTop(snapshot: Subject, needs: Pick<Needs, 'top'>, processes: readonly Instance[]): Instance[] {
  const { groupsProcessesBy: field } = descriptionOf(snapshot.collector);
  /** By name: the processes of each instance that needs its `top`. */
  const wanted = new Map<unknown, Instance[]>();
  for (const one of snapshot.instances)
    if (one.top == null && mayBeReported(snapshot, one, needs)) wanted.set(one.name, []);
  if (field) for (const process of processes) wanted.get(process[field])?.push(process);
  return snapshot.instances.map((one) => {
    const members = wanted.get(one.name);
    if (!members) return one;
    if (typeof one.pids !== 'string') return { ...one, top: formatTop(field ? members : processes) };
    const pids = new Set(one.pids.split(' ').map(Number));
    return { ...one, top: formatTop(processes.filter(({ pid }) => pids.has(Number(pid)))) };
  });
}
