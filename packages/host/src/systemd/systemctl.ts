import { existsSync } from 'node:fs';
import { findProgram, runCommand } from '../command.ts';
import { plainEnvironment } from '../site-program.ts';
import { SYSTEMD_MARKER } from '../system-facts.ts';
import { requireTrusted } from '../trust.ts';

const QUERY_TIMEOUT_MS = 20_000;
const MAX_OUTPUT_BYTES = 16 * 2 ** 20;

export interface ListedUnit {
  unit: string;
  load: string;
  active: string;
  sub: string;
  /** A job, such as a start, is queued for it. */
  hasJob: boolean;
}

/** Properties by their names in systemctl(1), such as ActiveState. */
export type UnitProperties = Partial<Record<string, string>>;

/** `list-units` prints JSON from systemd 246 on. Earlier versions ignore the request, and print their table. */
export function parseUnitList(text: string): ListedUnit[] {
  if (text.startsWith('[')) {
    const rows: (Omit<ListedUnit, 'hasJob'> & { job?: unknown })[] = JSON.parse(text);
    return rows.map(({ unit, load, active, sub, job }) => ({ unit, load, active, sub, hasJob: Boolean(job) }));
  }
  return text.split('\n').flatMap((line) => {
    const [unit, load, active, sub] = line.replace(/^[●*]? */, '').split(/ +/);
    return unit && load && active && sub ? { unit, load, active, sub, hasJob: false } : [];
  });
}

/** `show` prints one paragraph for each unit, with a property on each line. */
export function parseProperties(text: string): UnitProperties[] {
  const parse = (paragraph: string): UnitProperties =>
    Object.fromEntries(Array.from(paragraph.matchAll(/^(\w+)=(.*)$/gm), ([, name, value]) => [name, value]));
  return text
    .split('\n\n')
    .filter((paragraph) => paragraph.trim())
    .map(parse);
}

/** Asks systemd, and gives it orders. Each method throws if systemctl fails. */
export class Systemctl {
  private constructor(
    private readonly program: string,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  /** Undefined unless systemd is this host's init. `path` is searched first. */
  static find(path?: string, marker: string = SYSTEMD_MARKER): Systemctl | undefined {
    const program = existsSync(marker) && (findProgram('systemctl', path) ?? findProgram('systemctl'));
    return program ? new Systemctl(program, plainEnvironment(path)) : undefined;
  }

  /** Returns what it printed. */
  async run(args: string[], timeout: number = QUERY_TIMEOUT_MS): Promise<string> {
    requireTrusted(this.program);
    const options = { timeout, env: this.env, maxOutput: MAX_OUTPUT_BYTES };
    const { status, ending, stdout, stderr } = await runCommand([this.program, ...args], options);
    if (status === 0) return stdout;
    throw new Error(`systemctl ${args[0]} ${ending}${stderr && `: ${stderr.trim().split('\n')[0]}`}`);
  }

  /** The units that systemd has loaded, or those of them that match a glob. This is much cheaper than `show`. */
  async list(...globs: string[]): Promise<ListedUnit[]> {
    const flags = ['--all', '--full', '--plain', '--no-legend', '--output=json'];
    return parseUnitList(await this.run(['list-units', ...flags, '--', ...globs]));
  }

  /** One entry for each name, in order. An alias gives the unit that it stands for. */
  async show(names: string[], properties: string[]): Promise<UnitProperties[]> {
    if (names.length === 0) return [];
    return parseProperties(await this.run(['show', `--property=Id,${properties.join(',')}`, '--', ...names]));
  }
}
