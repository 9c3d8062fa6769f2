import { machine } from 'node:os';
import type { Needs, Settings } from '@sysranger/grammar';
import {
  defaultPath,
  describeFileError,
  type HostSource,
  requireTrustedTest,
  runCommand,
  utcOffset,
} from '@sysranger/host';
import type { Facts } from '@sysranger/protocol';
import type { OptionsFile } from './options-file.ts';

const TEST_TIMEOUT_MS = 10_000;
/** The shell's statuses for a command that it could not find or run. */
const NOT_RUN_STATUSES = new Set([126, 127]);

export const platformFacts = (): Facts => ({ arch: machine(), os: process.platform });

/** Finds the facts for the snapshots of one cycle. What several of them need is found once. */
export class CycleFacts {
  private readonly found = new Map<string, Promise<unknown>>();

  constructor(
    private readonly source: HostSource,
    private readonly settings: Settings,
    private readonly optionsFile: OptionsFile,
    private readonly warn: (text: string) => void,
  ) {}

  async for({ commands, fields }: Needs): Promise<Facts> {
    const results = commands.map(
      async (command) => [command, await this.once(`test ${command}`, () => this.runTest(command))] as const,
    );
    const [systemFacts, memory, numusers, numprocs, options, tests] = await Promise.all([
      this.once('vitals', async () => this.source.systemFacts()),
      fields.has('mem') || fields.has('swap') ? this.once('memory', () => this.source.memoryUse()) : null,
      // Counting sessions runs who(1), so it is left unknown unless a rule wants it.
      fields.has('numusers') ? this.once('numusers', () => this.source.sessions()) : null,
      this.once('numprocs', () => this.source.processCount()),
      this.once('options', () => this.optionsFile.read(this.settings.optsfile, this.warn)),
      Promise.all(results).then(Object.fromEntries),
    ]);
    const pressures = (['cpu', 'memory', 'io'] as const)
      .filter((resource) => fields.has(`pressure_${resource}`))
      .map((resource) => [`pressure_${resource}`, this.source.pressure(resource)]);
    const memtotal = fields.has('memtotal') || fields.has('mem') ? this.source.memoryTotal() : null;
    const constants = { memtotal, ...platformFacts(), utcoffset: utcOffset() };
    return {
      ...systemFacts,
      ...memory,
      ...Object.fromEntries(pressures),
      ...constants,
      numusers,
      numprocs,
      options,
      tests,
    };
  }

  /** Finds a fact once per cycle. If that fails, the fact is unknown, and the snapshot is still taken. */
  private once<T>(key: string, find: () => Promise<T>): Promise<T | null> {
    const unknown = (error: unknown): null => {
      this.warn(`${key} is unknown: ${describeFileError(error)}`);
      return null;
    };
    if (!this.found.has(key)) this.found.set(key, find().catch(unknown));
    return this.found.get(key) as Promise<T | null>;
  }

  private async runTest(command: string): Promise<boolean> {
    const script = command.startsWith('-') ? `test ${command}` : command;
    const env = { ...process.env, PATH: this.settings.path ?? defaultPath() };
    requireTrustedTest(command, this.settings.path);
    const { status, ending } = await runCommand(['/bin/sh', '-c', script], {
      timeout: TEST_TIMEOUT_MS,
      env,
      maxOutput: 0,
    });
    if (status === null || NOT_RUN_STATUSES.has(status)) throw new Error(`it ${ending}`);
    return status === 0;
  }
}
