import { actionsAfter, type Daemon, daemonNamed, isRepair, matcherFor } from '@sysranger/grammar';
import {
  findByOtherName,
  findRestartMethod,
  type Host,
  prepareCommand,
  type RestartMethod,
  restartUnit,
  type StartOptions,
  startProgram,
  type UnitProperties,
} from '@sysranger/host';
import { descriptionOf, errorText, fullUnitName, plural, type RepairResult, unitFlags } from '@sysranger/protocol';
import { processesOf } from '../daemon-processes.ts';
import type { Job } from '../job.ts';
import type { RepairTools } from '../kinds/kind.ts';
import type { Launch } from '../launches.ts';
import { type Candidate, describeCandidate } from '../machine.ts';
import { appears, failureOf, hasEnded, watchStart } from './watch-start.ts';

/** These are short enough to report the outcome before the repair expires. */
const INIT_SCRIPT_TIMEOUT_MS = 90_000;
const STOP_TIMEOUT_MS = 30_000;
/** A daemon may fork while it is being killed, so its processes are looked for again, at most this often. */
const KILL_ROUNDS = 3;

/** A `Daemon` block with a `start` is a method of its own. */
type Method = RestartMethod | { by: 'block'; daemon: Daemon; command: string[] };

/** One restart of one daemon: how it is done on this host, whether it may be, and whether it had its effect. */
export class DaemonRestart {
  readonly launch: Launch;
  private readonly daemon?: Daemon;
  private readonly startOptions: StartOptions;
  private method?: Promise<Method>;

  /** `followsKill` says that the rule ends the daemon's processes itself, before this restart. */
  constructor(
    private readonly words: string[],
    private readonly job: Job,
    private readonly tools: RepairTools,
    private readonly followsKill: boolean,
  ) {
    this.daemon = daemonNamed(job.daemons, words);
    const { user, dir, env } = this.daemon ?? {};
    this.startOptions = { path: job.settings.path, user, dir, env };
    const name = this.daemon?.name ?? words.join(' ');
    this.launch = {
      kind: 'restart',
      subject: this.daemon ? [name] : words,
      name,
      mustStart: followsKill,
      precheck: async () => (await this.whyImpossible()) ?? (await this.whyNotNow()),
      start: () =>
        tools.machine.change({ kind: 'restart', pretended: `restarted ${name}`, apply: (host) => this.apply(host) }),
    };
  }

  /** What would hold this restart even if the daemon had no process left. Throws if it could only fail. */
  whyImpossible(): Promise<RepairResult | undefined> {
    return this.tools.machine.inspect(async (host) => {
      const method = await this.findMethod();
      if (method.by !== 'systemd') return void (await prepareCommand(host, method.command, this.startOptions));
      if (method.units.some(canRestart)) return undefined;
      const masked = method.units.find(({ LoadState }) => LoadState === 'masked');
      if (masked) return this.reportMasked(masked);
      return { result: 'repeat', detail: `${method.units[0]?.Id} is starting or stopping, and is left to finish` };
    });
  }

  private findMethod(): Promise<Method> {
    const { daemon, words, job } = this;
    const [name = ''] = daemon ? [daemon.name] : words;
    this.method ??= daemon?.start
      ? Promise.resolve({ by: 'block', daemon, command: daemon.start })
      : findRestartMethod(daemon ? [name] : words, fullUnitName(name), job.settings.path);
    return this.method;
  }

  /** Someone masked it on purpose. The administrator is told, unless the rule itself tells of a failed restart. */
  private reportMasked({ Id }: UnitProperties): RepairResult {
    const { rule, command } = this.job;
    const detail = `${Id} is masked, so it is not restarted`;
    const onFailure = actionsAfter(rule.body, command.place, false).map((place) => rule.actions[place]?.action);
    if (onFailure.every((action) => !action || isRepair(action))) this.tools.reportTrouble(`masked ${Id}`, detail);
    return { result: 'protected', detail };
  }

  private async whyNotNow(): Promise<RepairResult | undefined> {
    const { job, tools, launch } = this;
    const held = await tools.machine.inspect(async (host): Promise<RepairResult | undefined> => {
      const method = await this.findMethod();
      try {
        if (!this.followsKill && (await this.hasComeBack(host, method)))
          return { result: 'repeat', detail: `${launch.name} is running again` };
      } catch (error) {
        return { result: 'unknown', detail: `${launch.name} may be running again: ${errorText(error)}` };
      }
      if (method.by === 'block' && !method.daemon.stop) {
        const checked = await Promise.all(
          (await this.toStop(host, method.daemon)).map((one) => tools.guard.check(one, job)),
        );
        return checked.find((one): one is RepairResult => 'result' in one && one.result !== 'gone');
      }
      const copy = method.by === 'program' && (await tools.startedCopies.living(launch, job, host));
      if (!copy) return undefined;
      const advice = 'A Daemon block says how to count it and how to stop it';
      return {
        result: 'limit',
        detail: `the copy that was started last still runs, as ${describeCandidate(copy)}. ${advice}`,
      };
    });
    // A rehearsal cannot look at the host, but it knows the processes of the rule's own instance.
    const killsInstance = this.daemon?.start && !this.daemon.stop && this.isRulesInstance();
    return held ?? (killsInstance ? tools.guard.checkInstance(job) : undefined);
  }

  /** Whether the snapshot showed the daemon dead, and someone has started it since. Throws if that cannot be told. */
  private async hasComeBack(host: Host, method: Method): Promise<boolean> {
    const { instance, rule } = this.job;
    const names = instance && descriptionOf(rule.kind).otherNames?.(instance);
    if (method.by === 'systemd' && names && instance?.down === true)
      return method.units.every(({ Id = '', ActiveState }) => names.includes(Id) && ActiveState === 'active');
    const wasDead = this.watchesDaemons() && instance?.number === 0 && (!this.daemon || this.isRulesInstance());
    return wasDead && (await this.runningCheck(host)?.()) === true;
  }

  private watchesDaemons(): boolean {
    return descriptionOf(this.job.rule.kind).groupsProcessesBy === 'name';
  }

  private isRulesInstance(): boolean {
    return this.watchesDaemons() && this.job.command.instance === this.launch.name;
  }

  /** Tells whether the daemon has a process. Undefined if nothing says what its processes are. */
  private runningCheck(host: Host): (() => Promise<boolean>) | undefined {
    const { daemon, job } = this;
    const { instance: name } = job.command;
    const restartsInstance =
      this.watchesDaemons() && (job.instance?.number === 0 || this.followsKill || this.isRulesInstance());
    const block = daemon ?? (restartsInstance ? daemonNamed(job.daemons, [name]) : undefined);
    if (block) return async () => (await processesOf(host, block)).length > 0;
    if (!restartsInstance) return undefined;
    // A daemon with no processes is named by the rule's pattern.
    const matches = job.instance?.number === 0 ? matcherFor('regex', name) : (other: string) => other === name;
    return async () => {
      const { processes } = await host.source.processes();
      if (processes.some((one) => !one.zombie && matches(one.name ?? ''))) return true;
      const { groups, doubtful } = await findByOtherName(processes, matches);
      if (groups.size === 0 && doubtful.size > 0) throw new Error('a process names its script, and may be running it');
      return groups.size > 0;
    };
  }

  private async apply(host: Host): Promise<string> {
    const method = await this.findMethod();
    const isRunning = this.runningCheck(host);
    if (method.by === 'systemd') {
      const units = method.units.filter(canRestart);
      const states = await Promise.all(units.map((unit) => restartUnit(method.systemctl, unit)));
      const names = units.map(({ Id }) => Id).join(', ');
      // systemd keeps no watch on the daemon of an init script, and calls its unit active whatever became of that.
      if (isRunning && states.every(({ SubState }) => SubState === 'exited') && !(await appears(isRunning)))
        throw new Error(`${names} left no daemon running`);
      return `restarted ${names}`;
    }
    const stopped = method.by === 'block' ? await this.stop(host, method.daemon) : '';
    const name = method.by === 'init script' ? method.command.join(' ') : (method.command[0] ?? '');
    const program = await startProgram(host, method.command, this.startOptions);
    const noteCopy = (): Promise<unknown> => this.tools.startedCopies.note(this.launch, this.job, program);
    await noteCopy();
    if (method.by === 'init script' && !(await hasEnded(program, INIT_SCRIPT_TIMEOUT_MS))) {
      program.kill();
      throw await failureOf(name, program, `did not finish within ${INIT_SCRIPT_TIMEOUT_MS / 1000}s`);
    }
    return stopped + (await watchStart(name, program, isRunning).finally(noteCopy));
  }

  /** The daemon's processes, and the copy that was started last even if the block does not select it. */
  private async toStop(host: Host, daemon: Daemon): Promise<Candidate[]> {
    const members = await processesOf(host, daemon);
    const copy = await this.tools.startedCopies.living(this.launch, this.job, host);
    return copy && !members.some(({ pid }) => pid === copy.pid) ? [...members, { ...copy }] : members;
  }

  /** Returns once no process of the daemon is left, with the start of a sentence that says how. Throws if one stays. */
  private async stop(host: Host, daemon: Daemon): Promise<string> {
    const { job, tools } = this;
    // These are found first: once its pid file is gone, nothing tells which processes were the daemon's.
    const before = await this.toStop(host, daemon);
    let story = daemon.stop ? await this.runStop(host, daemon.stop, before) : '';
    for (let round = 0; ; round++) {
      const known = await Promise.all(before.map((one) => tools.machine.reread(one, job.command.host, new Set())));
      const all = [...known.filter((one) => one !== undefined), ...(await this.toStop(host, daemon))];
      const left = [...new Map(all.map((one) => [one.pid, one])).values()];
      if (!left[0]) return story;
      if (round === KILL_ROUNDS)
        throw new Error(`${daemon.name} keeps starting new processes, so it was not started again`);
      const results = await tools.signaller.stop(left, job);
      const survivor = results.find(({ result }) => result !== 'done' && result !== 'gone');
      if (survivor) throw new Error(`${story}${daemon.name} was not started again: ${survivor.detail}`);
      story += `ended ${plural(left.length, 'process', 'processes')}; `;
    }
  }

  /** A `stop` that fails is no reason to give up, since it usually fails when the daemon is dead or hung. */
  private async runStop(host: Host, command: string[], processes: Candidate[]): Promise<string> {
    const { job, tools } = this;
    const program = await startProgram(host, command, this.startOptions);
    if (!(await hasEnded(program, STOP_TIMEOUT_MS))) program.kill();
    program.close();
    const ends = async (process: Candidate): Promise<void> => {
      const pinned = tools.machine.pin(process, job.command.host);
      await pinned?.ends(job.settings.killgrace * 1000).finally(pinned.release);
    };
    if (program.exit?.status === 0) await Promise.all(processes.map(ends));
    return `${command[0]} ${program.exit?.ending ?? `did not finish within ${STOP_TIMEOUT_MS / 1000}s`}; `;
  }
}

function canRestart({ LoadState, ActiveState = '', Job: queuedJob }: UnitProperties): boolean {
  return LoadState !== 'masked' && !queuedJob && !unitFlags(ActiveState).changing;
}
