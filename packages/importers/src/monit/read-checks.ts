import { collectorKinds } from '@sysranger/protocol';
import { Untranslatable } from '../untranslatable.ts';
import type { Action, Check, CheckType, Test } from './check.ts';
import { readCommand, runCall } from './commands.ts';
import { existenceOf, isDevice, readCondition, readLinePatterns } from './conditions.ts';
import { readConnection } from './connections.ts';
import { duringOf, readCycles, seesCycles } from './schedule.ts';
import type { Settings } from './settings.ts';
import { NUMBER, type Statement } from './statement.ts';
import type { MonitFiles } from './tokens.ts';
import { Names, requireValid, searchPattern } from './write.ts';
import { definitionOf } from './write-definition.ts';

const TYPES: Record<string, CheckType> = {
  ...{
    process: 'process',
    file: 'file',
    directory: 'file',
    fifo: 'file',
    filesystem: 'filesystem',
    device: 'filesystem',
  },
  ...{ host: 'host', system: 'system', program: 'program', network: 'network' },
};

/** The statements that keep Monit from repairing. */
const RESTRICTIONS = 'depends?|every|not|mode|onreboot';

function readAction(statement: Statement): Action {
  const word = statement.require('alert|restart|start|stop|unmonitor|timeout|exec(ute)?', 'an action');
  if (!word.startsWith('exec')) return { kind: word === 'timeout' ? 'unmonitor' : (word as 'alert') };
  const command = readCommand(statement);
  requireValid(`Ruleset(r) collector(system) { Rule { ${runCall(command)} } }`);
  statement.differs('a program gets no MONIT_ variables, a minute to end, and no more tries than restartlimit');
  const repeats = Boolean(statement.take('repeat'));
  if (repeats) {
    statement.take('every');
    statement.optionalNumber();
    statement.take('cycles?');
    statement.differs('the program is run again as often as restartgrace and restartlimit allow');
  }
  return { kind: 'exec', command, repeats };
}

/** What follows `else`, if it does more than the all-clear that every contact gets. */
function readRecovery(statement: Statement): Action | undefined {
  if (!statement.take('else')) return undefined;
  if (statement.take('if')) {
    statement.require('succeeded|passed|recovered', '"succeeded"');
    if (seesCycles(statement) && readCycles(statement, 1).length > 0)
      statement.differs('a fault is over at the first test that passes; settle sets a longer time for all rules');
    statement.require('then', '"then"');
  }
  const action = readAction(statement);
  if (action.kind === 'unmonitor') throw new Untranslatable('a rule cannot switch itself off');
  return action.kind === 'alert' ? undefined : action;
}

/** Reads the `check` statements of a control file, and those that belong to them. */
export class CheckReader {
  readonly checks: Check[] = [];
  /** Of rules, rulesets and services. */
  readonly names = new Names();
  private readonly restartLimits: { statement: Statement; restarts: number; seconds: number }[] = [];

  constructor(
    private readonly settings: Settings,
    private readonly files: MonitFiles,
  ) {}

  /** `groups` are the statements of each check, with its `check` first. */
  read(groups: Statement[][]): void {
    for (const [head, ...statements] of groups) {
      const check = head?.attempt(() => this.readHead(head, statements));
      if (check) this.checks.push(check);
    }
    // A test needs to know its check's programs and period, which may be stated after it.
    for (const check of this.checks) this.readEach(check, false);
    for (const check of this.checks) {
      check.head.attempt(() => requireValid(...definitionOf(check, this.settings)));
      if (!check.head.failure) this.readEach(check, true);
      if (!check.head.failure) this.addUsualTests(check);
    }
    for (const [head, ...statements] of groups)
      for (const one of head?.failure ? statements : []) one.failure ??= 'its check was not translated';
    this.checks.splice(0, Infinity, ...this.checks.filter(({ head }) => !head.failure));
    this.chooseRestartLimit();
  }

  private readHead(head: Statement, statements: Statement[]): Check {
    head.take('check');
    const type = TYPES[head.take(Object.keys(TYPES).join('|')) ?? 'process'] as CheckType;
    const title = head.value('a name');
    if (this.find(title)) throw new Untranslatable('another check has this name');
    const isBuiltIn = type === 'program' && collectorKinds.some((kind) => kind === title.toLowerCase());
    const wanted = type === 'system' && title.includes('$') ? 'system' : isBuiltIn ? `${title}-program` : title;
    const check: Check = {
      ...{ head, statements, type, title, name: this.names.unique(wanted), target: '', programs: {} },
      ...{ recipients: [...this.settings.recipients], schedule: [], dependencies: [], ignored: [], tests: [] },
      isPassive: false,
    };
    if (type === 'process' && head.take('match|matching')) check.matching = head.value('a pattern');
    else if (type === 'network' && head.sees('address'))
      throw new Untranslatable('name the interface, and not its address');
    else if (type !== 'system') {
      head.require(
        { process: 'pidfile|path', host: 'address', network: 'interface' }[type as string] ?? 'path',
        'its path or address',
      );
      if (type === 'program') check.command = readCommand(head);
      else check.target = head.value('its path or address').replace(/(?<=.)\/+$/, '');
    }
    head.requireEnd();
    if (type === 'file' && !check.target.startsWith('/')) throw new Untranslatable('its path is not a full path');
    if (type === 'filesystem' && isDevice(check.target)) {
      if (check.target.startsWith('/dev/disk/'))
        throw new Untranslatable('name the mount point, and not a link to the device');
      head.differs(
        'a device must be spelt as in /proc/mounts, and is not missed when it is not mounted; name its mount point instead',
      );
    }
    return check;
  }

  private find(title: string): Check | undefined {
    return this.checks.find((check) => check.title.toLowerCase() === title.toLowerCase());
  }

  private readEach(check: Check, tests: boolean): void {
    for (const statement of check.statements.filter((one) => one.begins('if') === tests)) {
      statement.attempt(() => (tests ? this.readTest(statement, check) : this.readOption(statement, check)));
      if (!statement.failure || !statement.begins(RESTRICTIONS)) continue;
      check.isPassive = true;
      check.isRestricted = true;
      statement.failure += ', so this check makes no repairs';
      // A program is run by its collector, whatever its rules say.
      if (check.type === 'program' && statement.begins('every|not'))
        check.head.failure ??= 'its schedule was not translated';
    }
  }

  private readOption(statement: Statement, check: Check): void {
    const { mail } = this.settings;
    const without = (address: string): Check['recipients'] =>
      check.recipients.filter((one) => one.address.toLowerCase() !== address.toLowerCase());
    const program = statement.take('start|stop|restart') as keyof Check['programs'] | undefined;
    if (program) {
      const command = readCommand(statement);
      statement.requireEnd();
      requireValid(`Ruleset(r) collector(system) { Rule { ${runCall(command)} } }`);
      check.programs[program] = command;
      if (program !== 'stop') this.settings.startTimeout = Math.max(this.settings.startTimeout, command.timeout ?? 0);
    } else if (statement.take('alert')) {
      const recipient = mail.readRecipient(statement);
      check.recipients = [...without(recipient.address), recipient];
    } else if (statement.take('noalert')) check.recipients = without(statement.value('an address'));
    else if (statement.take('ignore')) {
      const { patterns, isNegated } = readLinePatterns(statement, this.files);
      if (isNegated) throw new Untranslatable('only lines that match can be ignored');
      check.ignored.push(...patterns.map((one) => searchPattern(one, true)));
    } else if (statement.take('depends?')) this.readDependencies(statement, check);
    else if (statement.sees('every|not')) this.readSchedule(statement, check);
    else if (statement.take('mode', 'passive')) check.isPassive = true;
    else if (statement.take('mode', 'manual') || statement.take('onreboot', 'nostart|laststate'))
      throw new Untranslatable('rules do not remember that someone has stopped a service');
    // A group only chooses services on Monit's command line.
    else if (statement.take('group')) statement.value('a name');
    else if (!statement.take('mode', 'active')) statement.take('onreboot', 'start');
    statement.requireEnd();
  }

  private readDependencies(statement: Statement, check: Check): void {
    const needs = (one: Check): boolean => one === check || one.dependencies.some(needs);
    do {
      const title = statement.value('a name');
      const other = this.find(title);
      if (!other) throw new Untranslatable(`there is no check ${title}, or it was not translated`);
      if (needs(other)) throw new Untranslatable(`${title} depends on this check in turn`);
      check.dependencies.push(other);
      if (other.type === 'process')
        statement.differs('a daemon is not stopped and started along with one that it depends on');
    } while (!statement.isAtEnd);
  }

  private readSchedule(statement: Statement, check: Check): void {
    const isNegated = statement.take('not');
    statement.take('every');
    if (!isNegated && statement.sees(NUMBER)) {
      check.period = statement.number() * this.settings.cycle;
      statement.take('cycles?');
      if (check.type !== 'program')
        statement.differs('the rulesets of one collector all run as often as the most frequent of them');
      return;
    }
    const during = duringOf(statement.value('a cron line'));
    if (isNegated && !during) throw new Untranslatable('this check is never made');
    if (during && check.type === 'program')
      throw new Untranslatable('a collector runs at every hour; start this program from cron');
    if (during) check.schedule.push(`${isNegated ? 'not ' : ''}${during}`);
  }

  private readTest(statement: Statement, check: Check): void {
    const cycle = check.period ?? this.settings.cycle;
    statement.take('if');
    if (statement.sees(NUMBER, 'restarts?')) {
      this.readRestartLimit(statement, check, cycle);
      return;
    }
    const condition =
      readConnection(statement, check, this.settings, this.names) ?? readCondition(statement, check, this.files);
    const timer = readCycles(statement, cycle);
    statement.require('then', '"then"');
    const test: Test = {
      statement,
      condition,
      timer,
      action: readAction(statement),
      recovery: readRecovery(statement),
    };
    statement.requireEnd();
    const rule = `Rule { ${[...condition.calls, ...timer].join(' ')} log }`;
    requireValid(
      ...definitionOf(check, this.settings),
      condition.block ?? '',
      `Ruleset(r) collector(${condition.collector}) { ${rule} }`,
    );
    check.tests.push(test);
  }

  private readRestartLimit(statement: Statement, check: Check, cycle: number): void {
    const restarts = statement.number();
    statement.take('restarts?');
    const seconds = (statement.number() + 0.5) * cycle;
    statement.require('cycles?', '"cycles"');
    statement.require('then', '"then"');
    const action = readAction(statement);
    statement.requireEnd();
    requireValid(`config { restartlimit(${restarts}, ${seconds}) }`);
    if (action.kind === 'exec') {
      check.onRestartLimit = action.command;
      statement.differs('the program runs after any restart that fails, as well as at the limit');
    }
    statement.differs('at restartlimit the restarts pause, and go on once the oldest is out of its window');
    this.restartLimits.push({ statement, restarts, seconds });
  }

  /** There is one limit for all daemons. It is the one that allows the most restarts an hour. */
  private chooseRestartLimit(): void {
    const [chosen] = this.restartLimits.toSorted((a, b) => b.restarts / b.seconds - a.restarts / a.seconds);
    this.settings.restartLimit = chosen;
    for (const { statement, restarts, seconds } of this.restartLimits)
      if (restarts !== chosen?.restarts || seconds !== chosen.seconds)
        statement.differs('restartlimit is one setting for all daemons, so the most generous limit is used');
  }

  /** Adds the tests that no statement asks for. Unless a file says otherwise, Monit starts what is missing. */
  private addUsualTests(check: Check): void {
    const isStated = check.statements.some((one) => /^if (does )?(not |non)?exists?\b/i.test(one.text));
    const condition = isStated ? undefined : existenceOf(check, false);
    if (condition) check.tests.unshift({ statement: check.head, condition, timer: [], action: { kind: 'restart' } });
    const stop = check.type === 'process' && check.tests.find(({ action }) => action.kind === 'stop');
    if (!stop || !check.programs.stop || check.isPassive) return;
    // Monit leaves a daemon alone once it has stopped it. A file remembers that, until the next boot.
    check.stopMark = `/run/${check.name}.stopped`;
    stop.statement.differs(`${check.stopMark} keeps the daemon stopped; remove it in place of "monit start"`);
    const calls = [`name(${check.stopMark})`, 'exists'];
    const marked = { collector: 'file', calls, label: 'stopped', event: 'action' };
    check.tests.push({ statement: check.head, condition: marked, timer: [], action: { kind: 'stopped' } });
  }
}
