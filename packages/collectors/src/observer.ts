import type { Needs, Program, Settings } from '@sysranger/grammar';
import { type HostFacts, lacksTop, sparedAccountsOf, withTop } from '@sysranger/grammar';
import type { CollectorName, Snapshot } from '@sysranger/protocol';
import { errorText, kindOf } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import type { Collect, HostContext, Request } from './collector.ts';
import { collectors } from './collectors/index.ts';
import { custom } from './custom/custom.ts';
import { CycleFacts, platformFacts } from './facts.ts';
import { OptionsFile } from './options-file.ts';
import { createScanner, type Scan } from './scan.ts';

/** A warning that recurs every cycle is logged this often. */
const REWARN_MS = 3600_000;
const MAX_WARNINGS = 100;

/** A snapshot, and the scan of processes that it was made from, if any. */
export interface Observation {
  snapshot: Snapshot;
  scan?: Scan;
  /** When its first value was read. The snapshot's own time is when the last one was. */
  began?: number;
  troubles: string[];
  /** To be called once the snapshot is safely on its way. */
  delivered(): Promise<void>;
}

export type Observe = (collector: CollectorName, needs: Needs, every: number | null) => Promise<Observation>;

/** Takes snapshots of this host. */
export class Observer {
  private readonly collectFunctions = new Map<string, Collect>();
  private readonly scanner: ReturnType<typeof createScanner>;
  private readonly options = new OptionsFile();
  private warned = { since: 0, texts: new Set<string>() };

  constructor(
    private readonly hostContext: HostContext,
    private readonly log: Log,
  ) {
    this.scanner = createScanner(hostContext);
  }

  /** For a start or a reload: takes the new rules, and drops what was remembered of the host's settings. */
  prepare(program: Program): void {
    this.hostContext.accounts.expect(sparedAccountsOf(program));
  }

  /** What decides which rulesets cover this host. */
  async hostFacts({ optsfile }: Settings): Promise<HostFacts> {
    const options = await this.options.read(optsfile, (text) => this.warn(text)).catch(() => null);
    return { host: this.hostContext.hostName, facts: { ...platformFacts(), options } };
  }

  urgentFact(name: string): number | null {
    return this.hostContext.source.urgentFact(name);
  }

  /** The snapshots of one cycle share one scan of the processes and one run of each test command. */
  beginCycle(settings: Settings, processFields: ReadonlySet<string>): Observe {
    const { source, hostName, clock } = this.hostContext;
    const cycleFacts = new CycleFacts(source, settings, this.options, (text) => this.warn(text));
    const began = clock.elapsed();
    let sharedScan: Promise<Scan> | undefined;

    return async (collector, needs, every) => {
      // A reload can replace a built-in collector by the site's own of the same name.
      const kind = needs.custom ? 'custom' : kindOf(collector);
      const key = `${kind} ${collector}`;
      const collect =
        this.collectFunctions.get(key) ?? (kind === 'custom' ? custom(collector) : collectors[kind])(this.hostContext);
      this.collectFunctions.set(key, collect);
      let scanned = false;
      const scan = (): Promise<Scan> => {
        scanned = true;
        sharedScan ??= this.scanner(processFields, every ?? needs.every);
        return sharedScan;
      };
      const warn = (text: string): void => this.warn(`${collector}: ${text}`);
      const troubles: string[] = [];
      const tasks: (() => Promise<void>)[] = [];
      const cuts: string[] = [];
      const request: Request = {
        cut: (text) => cuts.push(text),
        needs,
        settings,
        every: every ?? needs.every,
        isOnly: every === null,
        scan,
        warn,
        trouble: (text) => troubles.push(text),
        afterDelivery: (task) => tasks.push(task),
      };
      const [facts, collected] = await Promise.all([cycleFacts.for(needs), collect(request)]);
      const found = { collector, facts, instances: collected };
      const instances = lacksTop(found, needs) ? withTop(found, needs, await this.processesForTop(scan)) : collected;
      const delivered = async (): Promise<void> => {
        for (const task of tasks) await task();
      };
      const at = clock.now();
      const snapshot = {
        host: hostName,
        collector,
        at,
        every,
        // A step of the clock shows only against an uptime of the same moment.
        facts: { ...facts, uptime: source.seconds() ?? facts.uptime, cut: cuts[0] ?? null },
        instances,
      };
      return {
        snapshot,
        began: at - Math.ceil(clock.elapsed() - began),
        troubles: [...cuts, ...troubles],
        delivered,
        scan: scanned ? await sharedScan?.catch(() => undefined) : undefined,
      };
    };
  }

  private async processesForTop(scan: Request['scan']): Promise<Scan['processes']> {
    try {
      return (await scan()).processes;
    } catch (error) {
      this.warn(`the busiest processes are unknown: ${errorText(error)}`);
      return [];
    }
  }

  private warn(text: string): void {
    const now = this.hostContext.clock.elapsed();
    if (now - this.warned.since > REWARN_MS) this.warned = { since: now, texts: new Set() };
    const { texts } = this.warned;
    if (texts.has(text) || texts.size === MAX_WARNINGS) return;
    texts.add(text);
    this.log.warn(texts.size < MAX_WARNINGS ? text : `${text} (no more such warnings will be logged this hour)`);
  }
}
