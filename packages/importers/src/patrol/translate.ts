import type { CollectorName } from '@sysranger/protocol';
import { Untranslatable } from '../untranslatable.ts';
import { asArgument, splitOutside } from './columns.ts';

/** The units of a limit that has none. Patrol's documentation of this is lost, so the site has to supply them. */
export interface PatrolUnits {
  size?: string;
  time?: string;
}

export interface PatrolType {
  ruleset: string;
  collector: CollectorName;
  resource: 'required' | 'optional' | 'none';
  /** Only the first matching line of this type applies, so a line shields (exempts) what it matches from later ones. */
  shields?: boolean;
  /** The limit may be left out. */
  limitless?: boolean;
  /** Translates a limit into test calls. `translateSelection` handles `resource`, except where it is a command. */
  test(limit: string | undefined, units: PatrolUnits, resource?: string): string;
}

export const LIMIT = /^(-|[\d.+][\w.+,%]*)$/;

function exceeds(measure: string, unit?: keyof PatrolUnits): PatrolType['test'] {
  return (limit = '', units) => {
    const suffix = unit && units[unit];
    const addUnit = (number: string): string => {
      if (!unit || Number(number) === 0) return number;
      if (!suffix)
        throw new Untranslatable(`the unit of ${number} is not known; add one to it, or give --${unit}-unit`);
      return number + suffix;
    };
    return `${measure}(gt,${limit.replace(/(?<![\w.])[\d.]+(?![\w.])/g, addUnit)})`;
  };
}

/** A limit of 0 bans the program, however idle or small it is. */
function ofProcess(ruleset: string, test: PatrolType['test']): PatrolType {
  const banning: PatrolType['test'] = (limit, units) => (Number(limit) === 0 ? '' : test(limit, units));
  return { ruleset, collector: 'process', resource: 'optional', shields: true, test: banning };
}

function withoutThreshold(
  allowedLimits: (string | undefined)[],
  what: string,
  test: (resource?: string) => string,
): PatrolType['test'] {
  return (limit, _, resource) => {
    if (allowedLimits.includes(limit)) return test(resource);
    throw new Untranslatable(`what a limit of ${limit} means for ${what} is not known`);
  };
}

const ofHost = (ruleset: string, test: PatrolType['test']): PatrolType => ({
  ruleset,
  collector: 'system',
  resource: 'none',
  test,
});

export const PATROL_TYPES: Record<string, PatrolType> = {
  PC: ofProcess('process-cpu', exceeds('cpu')),
  PM: ofProcess('process-memory', exceeds('size', 'size')),
  PT: ofProcess('process-time', exceeds('time', 'time')),
  PN: { ruleset: 'process-count', collector: 'daemon', resource: 'required', shields: true, test: exceeds('number') },
  F: { ruleset: 'filesystems', collector: 'filesystem', resource: 'optional', test: exceeds('pct') },
  W: { ruleset: 'files', collector: 'file', resource: 'required', test: exceeds('size', 'size') },
  D: {
    ruleset: 'daemons',
    collector: 'daemon',
    resource: 'required',
    limitless: true,
    test: withoutThreshold([undefined, '-', '1'], 'a daemon', () => 'number(lt,1)'),
  },
  SP: {
    ruleset: 'ports',
    collector: 'service',
    resource: 'required',
    limitless: true,
    test: withoutThreshold([undefined, '-'], 'a port', () => 'down'),
  },
  HL: ofHost('load', exceeds('loadavg')),
  HU: ofHost('users', exceeds('numusers')),
  HT: ofHost('uptime', exceeds('uptime', 'time')),
  CC: {
    ruleset: 'commands',
    collector: 'system',
    resource: 'required',
    limitless: true,
    test: withoutThreshold(
      [undefined, '-', '0'],
      'an exit code',
      (command = '') => `test(!${command.replace(/^(["'])(.*)\1$/, '$2')})`,
    ),
  },
};

/** The calls that select what a line is about. */
export function translateSelection(type: string, host: string, resource?: string): string[] {
  const option = /^<(.+)>$/.exec(host)?.[1];
  const hostCall = option ? `option(${asArgument(option)})` : host !== '.*' && `host(${asArgument(host)})`;
  const nameCall = resource && type !== 'CC' && (resource !== '.*' || type === 'D') && `name(${asArgument(resource)})`;
  return [hostCall, nameCall].filter((call) => typeof call === 'string');
}

export function translateActions(column: string): string[] {
  return splitOutside(column, /,/).map((action) => {
    const [, word = '', inside] = /^(\w+)(?:\((.*)\))?$/s.exec(action) ?? [];
    const name = word.toLowerCase();
    const args = inside ? splitOutside(inside, /,/) : [];
    const most = new Map(Object.entries({ log: 0, kill: 0, nice: 1, page: 1, restart: 1, mail: 2, mcons: 2 })).get(
      name,
    );
    if (most === undefined || args.length > most) throw new Untranslatable(`the action "${action}" is not known`);
    // Patrol's mail has the recipient first, and Ranger's the message.
    return args.length ? `${name}(${(name === 'mail' ? args.toReversed() : args).join(', ')})` : name;
  });
}
