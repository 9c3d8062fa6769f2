import type { Host, HostProcess, StartedProgram } from '@sysranger/host';
import type { Ledger, Table } from '@sysranger/state';
import type { Job } from '../job.ts';
import { type Launch, launchKey } from '../launches.ts';

type Subject = Pick<Launch, 'subject'>;

/** This is a stored format. A pid and a start time tell one process from all others only within one boot. */
interface Copy {
  pid: number;
  start: number;
  boot: string | null;
}

/** Remembers the process that each restart left running, so that no second copy is started beside it. */
export class StartedCopies {
  private readonly copies: Table<Copy>;
  private readonly programs = new Map<string, StartedProgram>();

  constructor(ledger: Ledger) {
    this.copies = ledger.table('copies');
  }

  /** Notes the process that now stands for the program. Call it again when a program that forks has exited. */
  async note(subject: Subject, job: Job, program: StartedProgram): Promise<HostProcess | undefined> {
    const key = launchKey(subject, job);
    if (this.programs.get(key) !== program) this.programs.get(key)?.close();
    this.programs.set(key, program);
    const survivor = await program.survivor();
    if (survivor)
      this.copies.set(key, { pid: survivor.pid, start: survivor.start, boot: job.heading.facts.boot ?? null });
    else this.copies.delete(key);
    return survivor;
  }

  /** The copy that was started last, if it still runs. */
  async living(subject: Subject, job: Job, { source }: Host): Promise<HostProcess | undefined> {
    const copy = this.copies.get(launchKey(subject, job));
    if (!copy || copy.boot !== (job.heading.facts.boot ?? null)) return undefined;
    const now = await source.process(copy.pid);
    return now && !now.zombie && now.start === copy.start ? now : undefined;
  }

  /** Only of a copy that this process started. */
  async lastOutput(subject: Subject, job: Job): Promise<string | undefined> {
    return this.programs.get(launchKey(subject, job))?.output();
  }
}
