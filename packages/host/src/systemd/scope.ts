import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { basename } from 'node:path';
import { findProgram } from '../command.ts';
import { SYSTEMD_MARKER } from '../system-facts.ts';

/** Under systemd, a scope of its own takes the program out of the monitor's control group, and away from its settings. */
export function inScope(program: string): { name?: string; prefix: string[] } {
  const systemdRun = process.geteuid?.() === 0 && existsSync(SYSTEMD_MARKER) && findProgram('systemd-run');
  if (!systemdRun) return { prefix: [] };
  const title = basename(program)
    .replace(/[^\w.]/g, '_')
    .slice(0, 64);
  const name = `sysranger-${title}-${randomBytes(4).toString('hex')}.scope`;
  const description = `--description=${program}, started by System Ranger`;

  return { name, prefix: [systemdRun, '--scope', '--quiet', '--collect', `--unit=${name}`, description, '--'] };
}
