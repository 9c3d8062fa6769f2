import type { Action, Check, Test } from './check.ts';
import { type Command, runCall } from './commands.ts';
import { firstTimeOnly } from './schedule.ts';
import type { Settings } from './settings.ts';
import type { Statement } from './statement.ts';
import { duration, type Names } from './write.ts';
import { startProgramOf } from './write-definition.ts';

export interface WrittenRule {
  statement: Statement;
  /** The line that opens its ruleset. */
  ruleset: string;
  text: string;
  block?: string;
}

const isAbsence = ({ condition }: Test): boolean => condition.event === 'nonexist';
const runs = (...commands: (Command | undefined)[]): string[] =>
  commands.flatMap((one) => (one ? `[${runCall(one)}]` : []));
const startsDaemon = (check: Check, test: Test): boolean =>
  check.type === 'process' && isAbsence(test) && /start$/.test(test.action.kind) && startProgramOf(check) !== undefined;

/** Writes the tests of checks as rules. Each test is a rule of its own, and none keeps another from being tried. */
export class RuleWriter {
  private readonly labels = new Map<Test, string>();
  private readonly rulesets = new Map<Check, Map<string, string>>();

  constructor(
    private readonly checks: Check[],
    private readonly settings: Settings,
    names: Names,
  ) {
    for (const check of checks) {
      const collectors = [...new Set(check.tests.map(({ condition }) => condition.collector))];
      const nameOf = (collector: string, index: number): string =>
        index === 0 ? check.name : names.unique(`${check.name}-${collector}s`);
      this.rulesets.set(check, new Map(collectors.map((collector, index) => [collector, nameOf(collector, index)])));
      for (const test of check.tests) this.labels.set(test, names.unique(`${check.name}-${test.condition.label}`));
    }
  }

  rulesOf(check: Check): WrittenRule[] {
    const { startDelay } = this.settings;
    const every = check.period ? ` every(${duration(check.period)})` : '';
    return check.tests.map((test) => {
      const { statement, condition, timer } = test;
      const calls = [
        ...condition.calls,
        ...(startDelay > 0 ? [`uptime(gt, ${duration(startDelay)})`] : []),
        ...check.schedule,
        ...timer,
        ...this.causesOf(check, test).map((name) => `unless(${name})`),
        'continue',
        ...this.actionsOf(check, test),
      ];
      return {
        statement,
        ruleset: `Ruleset(${this.rulesets.get(check)?.get(condition.collector)}) collector(${condition.collector})${every} {`,
        text: `Rule(${this.labels.get(test)}) { ${calls.join(' ')} }`,
        block: condition.block,
      };
    });
  }

  /** The rules and rulesets whose faults make Monit skip this test, or hold back its repair. */
  private causesOf(check: Check, test: Test): string[] {
    const endsWatch = ({ action }: Test): boolean =>
      /unmonitor|stopped/.test(action.kind) || (action.kind === 'stop' && !check.stopMark);
    const isProbe = ({ condition }: Test): boolean => condition.block !== undefined;
    const comesFirst = (other: Test): boolean =>
      isAbsence(other) || (other.condition.event === 'icmp' && test.condition.event !== 'icmp');
    const own = check.tests.filter((other) => {
      if (isProbe(test) && comesFirst(other) && other.condition.calls.at(-1) !== 'up') return true;
      // A probe waits for the test that its daemon is there, so that test cannot also wait for the probe.
      const isCircular = isProbe(other) && !isProbe(test);
      return (
        endsWatch(other) &&
        !isCircular &&
        /start$/.test(test.action.kind) &&
        this.repairsOf(check, test, test.action).length > 0
      );
    });
    return [
      ...own.filter((other) => other !== test).map((other) => this.labels.get(other) ?? ''),
      ...[...new Set(check.dependencies)].flatMap((other) => [...(this.rulesets.get(other)?.values() ?? [])]),
    ];
  }

  private actionsOf(check: Check, test: Test): string[] {
    const { action, recovery, condition, statement } = test;
    if (action.kind === 'unmonitor' || (action.kind === 'stop' && !check.stopMark))
      statement.differs(
        'nothing is unmonitored: repairs wait while the fault lasts, and go on by themselves when it ends',
      );
    const afterwards = recovery ? this.repairsOf(check, test, recovery) : [];
    return [
      ...this.repairsOf(check, test, action),
      ...this.settings.mail.notices(check.recipients, condition.event),
      ...(afterwards.length > 0 ? ['recovered', ...afterwards] : []),
    ];
  }

  /** Each repair is in brackets, so that the mail goes whatever becomes of it. */
  private repairsOf(check: Check, test: Test, action: Action): string[] {
    const { start, stop, restart } = check.programs;
    const once = (...commands: Command[]): string[] => {
      if (test.condition.isChange || action === test.recovery) return runs(...commands);
      return [`[${[firstTimeOnly(check.period ?? this.settings.cycle), ...commands.map(runCall)].join(' ')}]`];
    };
    // Monit runs an exec in passive mode too.
    if (action.kind === 'exec') {
      if (check.isRestricted) return [];
      return action.repeats ? runs(action.command) : once(action.command);
    }
    if (check.isPassive || action.kind === 'alert' || action.kind === 'unmonitor' || action.kind === 'stopped')
      return [];
    const mark = check.stopMark ? [{ words: ['touch', check.stopMark] }] : [];
    if (action.kind === 'stop') return stop ? once(...mark, stop) : [];
    if (check.type === 'process') return this.daemonRepairs(check, test, action.kind);
    const own = action.kind === 'start' ? runs(start) : restart ? runs(restart) : start ? runs(stop, start) : [];
    const dependents =
      action.kind === 'restart' && !isAbsence(test)
        ? this.checks.filter((one) => one.dependencies.includes(check))
        : [];
    const daemons = dependents.filter(({ type, isPassive }) => type === 'process' && !isPassive);
    return [...own, ...daemons.flatMap((daemon) => this.daemonRepairs(daemon, test, 'restart'))];
  }

  private daemonRepairs(check: Check, test: Test, kind: 'start' | 'restart'): string[] {
    const { name, programs, matching, onRestartLimit } = check;
    const restart = [`[restart(${name})${onRestartLimit ? ` or ${runCall(onRestartLimit)}` : ''}]`];
    if (!startProgramOf(check)) return [];
    if (isAbsence(test) && check.tests.includes(test)) return restart;
    // The daemon is running, so there is nothing to start.
    if (kind === 'start') return [];
    if (programs.restart) return runs(programs.restart);
    if (matching === undefined) {
      test.statement.differs('restart kills the processes of a daemon that its stop program leaves');
      return restart;
    }
    // restart would kill every process that the pattern matches, and Monit never touches those.
    if (!check.tests.some((other) => startsDaemon(check, other)))
      return programs.stop ? runs(programs.stop, programs.start) : [];
    test.statement.differs('a daemon that is found by a pattern is stopped, and then started in the next cycle');
    return runs(programs.stop);
  }
}
