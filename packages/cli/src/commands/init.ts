import { accessSync, constants, mkdirSync, writeFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { dirname } from 'node:path';
import { tryMailRoute } from '@sysranger/actions';
import { describeFileError } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import { runningDaemons, runningUnits, thisHost } from '@sysranger/services';
import { SENSITIVE_FILES, starterRules } from '@sysranger/workbench';
import type { CommonOptions } from '../options.ts';
import { NO_RULES } from '../rules-file.ts';
import { print, terminal } from '../terminal.ts';

const ADMIN_GROUPS = ['sudo', 'wheel', 'admin'];

function isReadable(path: string): boolean {
  try {
    accessSync(path, constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

export async function init(file: string, options: CommonOptions & { force?: boolean }): Promise<number> {
  const host = thisHost(options);
  const { source, hostName } = host;
  const hasGroup = await Promise.all(ADMIN_GROUPS.map((name) => host.accounts.hasGroup(name)));
  const text = starterRules({
    adminGroup: ADMIN_GROUPS[hasGroup.indexOf(true)],
    cpus: source.systemFacts().numcpus,
    memory: totalmem(),
    units: await runningUnits(host),
    daemons: await runningDaemons(host),
    files: SENSITIVE_FILES.filter(isReadable),
    canMail: await tryMailRoute(NO_RULES, hostName).then(Boolean, () => false),
  });
  if (file === '-') {
    print([text.trimEnd()]);
    return 0;
  }
  try {
    mkdirSync(dirname(file), { recursive: true, mode: 0o755 });
    writeFileSync(file, text, { flag: options.force ? 'w' : 'wx', mode: 0o644 });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    const why =
      code === 'EEXIST' && syscall === 'open' ? 'it exists; --force writes over it' : describeFileError(error);
    throw new InputError(`cannot write ${file}: ${why}`);
  }
  terminal.info(`wrote ${file}; read it, then try "sysranger once ${file} --dry-run"`);
  return 0;
}
