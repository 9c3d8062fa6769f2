import type { InstanceLine, Scenario, ValuesOverTime } from '@sysranger/grammar';
import { withTop } from '@sysranger/grammar';
import {
  descriptionOf,
  type Instance,
  instanceLabel,
  listsProcesses,
  type Snapshot,
  type Value,
} from '@sysranger/protocol';

function timesOf({ from, to, step }: InstanceLine): number[] {
  return Array.from({ length: Math.ceil((to - from) / step) + 1 }, (_, i) => Math.min(from + i * step, to));
}

function valuesAt(
  seriesByName: Record<string, ValuesOverTime>,
  { from, to, step }: InstanceLine,
  time: number,
): Record<string, Value> {
  const valueIn = (series: ValuesOverTime): Value => {
    if ('from' in series)
      return series.from + (series.to - series.from) * (to === from ? 1 : (time - from) / (to - from));
    const index = (time === to ? Math.ceil : Math.floor)((time - from) / step);
    return series.values[Math.min(index, series.values.length - 1)] ?? null;
  };
  return Object.fromEntries(Object.entries(seriesByName).map(([name, series]) => [name, valueIn(series)]));
}

/** The default fields of an instance in a test. Any other field that the test leaves out is unknown. */
function defaultFields({ collector, kind, host }: InstanceLine, given: Instance): Instance {
  const { testDefaults, identity } = descriptionOf(kind);
  return testDefaults?.(given) ?? { name: identity === 'host' ? host : collector };
}

/** Lines about the same instance are merged. If two give the same field, the later line wins. */
function snapshotAt(time: number, first: InstanceLine, { instanceLines: all, start, utcoffset }: Scenario): Snapshot {
  const { host, collector } = first;
  const present = all.filter(
    (one) => one.host === host && one.collector === collector && one.from <= time && time <= one.to,
  );
  const instances = new Map<string, Instance>();
  const facts = { utcoffset };
  for (const line of present) {
    Object.assign(facts, valuesAt(line.facts, line, time), { options: line.options, tests: line.tests });
    const given = valuesAt(line.fields, line, time);
    const isInstance = Object.keys(given).length > 0 || descriptionOf(collector).identity === 'host';
    const label = instanceLabel(collector, { ...defaultFields(line, given), ...given });
    if (isInstance) instances.set(label, { ...instances.get(label), ...given });
  }
  const whole = Array.from(instances.values(), (given) => ({ ...defaultFields(first, given), ...given }));
  return { host, collector, at: start + time, every: first.step / 1000, facts, instances: whole };
}

/** The snapshots that a test describes, in order of time and then of their lines. */
export function* snapshotsOf(scenario: Scenario): Generator<Snapshot> {
  const moments = new Map<string, [time: number, line: InstanceLine]>();
  for (const line of scenario.instanceLines) {
    for (const time of timesOf(line)) moments.set(`${time} ${line.collector} ${line.host}`, [time, line]);
  }
  const inOrder = [...moments.values()].sort(([a], [b]) => a - b);
  const processLines = new Map(
    inOrder.filter(([, { kind }]) => listsProcesses(kind)).map(([time, line]) => [`${time} ${line.host}`, line]),
  );
  for (const [time, line] of inOrder) {
    const snapshot = snapshotAt(time, line, scenario);
    // As on a real host, a user's or the system's `top` comes from the processes of the same moment.
    const processLine = descriptionOf(line.kind).topOf && processLines.get(`${time} ${line.host}`);
    if (!processLine) yield snapshot;
    else
      yield {
        ...snapshot,
        instances: withTop(snapshot, { top: 'always' }, snapshotAt(time, processLine, scenario).instances),
      };
  }
}
