import { matcherFor } from '@sysranger/grammar';
import { cgroupMemory, type ListedUnit, Systemctl, type UnitProperties } from '@sysranger/host';
import { fullUnitName, type Instance, shortUnitName, unitFlags } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { CounterSampler } from '../counter-sampler.ts';
import { patternsOf } from '../names.ts';
import { percent } from '../scan.ts';

/** A pattern that is a unit's name as it stands. A template such as `getty@` is none, and would fail `show`. */
const PLAIN_NAME = /^\w[\w:.-]*(@[\w:-][\w:.-]*)?$/;
const MEASURES = ['NRestarts', 'CPUUsageNSec', 'ControlGroup'];

type FoundUnit = ListedUnit & { aliases: string[] };

/** The services, and whatever else the patterns ask for, by their full names. */
async function findUnits(systemctl: Systemctl, patterns: string[]): Promise<Map<string, FoundUnit>> {
  const listed = (await systemctl.list()).filter(({ load, active }) => load !== 'not-found' || active !== 'inactive');
  const matchers = patterns.map((text) => ({ text, matches: matcherFor('regex', text) }));
  // name(.*) must not bring in every device and mount, so a pattern has to spell out any type but service.
  const isWanted = ({ unit }: ListedUnit): boolean =>
    unit.endsWith('.service') ||
    matchers.some(({ text, matches }) => text.includes(unit.slice(unit.lastIndexOf('.') + 1)) && matches(unit));
  const units = new Map(listed.filter(isWanted).map((one): [string, FoundUnit] => [one.unit, { ...one, aliases: [] }]));

  // The list has no aliases, and lacks the units that systemd has unloaded since they stopped.
  const names = patterns
    .flatMap((text) => text.replace(/\\(?=[.@-])/g, '').split('|'))
    .filter((name) => PLAIN_NAME.test(name));
  const unlisted = [...new Set(names.map(fullUnitName))].filter((name) => !units.has(name));
  const shown = await systemctl.show(unlisted, ['LoadState', 'ActiveState', 'SubState', 'Job']);
  for (const [
    index,
    { Id: unit = '', LoadState: load = '', ActiveState: active = '', SubState: sub = '', Job },
  ] of shown.entries()) {
    if (load === 'not-found') continue;
    const found = units.get(unit) ?? { unit, load, active, sub, hasJob: Boolean(Job), aliases: [] };
    if (unlisted[index] !== unit) found.aliases.push(shortUnitName(unlisted[index] ?? ''));
    units.set(unit, found);
  }

  for (const { text, matches } of matchers) {
    const isMatched = ({ unit, aliases }: FoundUnit): boolean =>
      [unit, ...aliases].some((name) => matches(shortUnitName(name)) || matches(fullUnitName(name)));
    if (![...units.values()].some(isMatched))
      units.set(text, { unit: text, load: 'not-found', active: 'inactive', sub: 'dead', hasJob: false, aliases: [] });
  }
  return units;
}

/** systemd prints "[not set]", or the largest 64-bit number, for a value that it does not have. */
function numberIn(text: string | undefined): number | null {
  return text && /^\d{1,19}$/.test(text) ? Number(text) : null;
}

function instanceOf({ unit, aliases, load, active, sub, hasJob }: FoundUnit): Instance {
  // A unit whose start is queued behind another's is starting, although systemd still calls it inactive.
  const flags = unitFlags(hasJob && active !== 'active' ? 'activating' : active);
  const name = PLAIN_NAME.test(unit) || load !== 'not-found' ? shortUnitName(unit) : unit;
  return { name, aliases: aliases.join(' '), substate: sub, exists: load !== 'not-found', ...flags, state: active };
}

export const unit: Collector = ({ clock }) => {
  let readMeasures = async (): Promise<UnitProperties[]> => [];
  const sampler = new CounterSampler(clock, async () => new Map((await readMeasures()).map((one) => [one.Id, one])));

  return async ({ needs, settings, every }) => {
    const systemctl = Systemctl.find(settings.path);
    if (!systemctl && needs.isOptional) return [];
    if (!systemctl) throw new Error('systemd is not the init of this host');
    const units = [...(await findUnits(systemctl, patternsOf(needs.names))).values()];
    const measured = units.filter(({ active }) => active !== 'inactive').map((one) => one.unit);
    readMeasures = () => systemctl.show(measured, MEASURES);
    const isUsed = ['restarts', 'cpu', 'pct', 'size'].some((field) => needs.fields.has(field));
    const interval = isUsed ? await sampler.next(every) : undefined;

    return units.map((one) => {
      const before = interval?.before.get(one.unit);
      const after = interval?.after.get(one.unit);
      const then = numberIn(before?.CPUUsageNSec);
      const now = numberIn(after?.CPUUsageNSec);
      // The counter starts again with the unit.
      const cpu =
        interval && then !== null && now !== null
          ? percent((now >= then ? now - then : now) / 1e9, interval.seconds)
          : null;
      const size = after?.ControlGroup ? cgroupMemory(after.ControlGroup) : null;
      return { ...instanceOf(one), restarts: numberIn(after?.NRestarts), cpu, size };
    });
  };
};
