import { collectorsOf, type Program } from '@sysranger/grammar';
import { errorText, plural } from '@sysranger/protocol';
import type { Service } from '@sysranger/services';
import { loadRules } from './rules-file.ts';
import { onHangUp, stopSignal } from './signals.ts';
import { terminal } from './terminal.ts';

function describe(program: Program): string {
  const rules = plural(program.rulesets.flatMap((ruleset) => ruleset.rules).length, 'rule');
  return `${rules}, for ${collectorsOf(program).join(', ') || 'no collector'}`;
}

/** Runs a service until SIGTERM or SIGINT, and reloads its rules on SIGHUP. */
export async function serve(
  file: string,
  dryRun: boolean,
  start: (program: Program) => Promise<Service>,
): Promise<number> {
  const [stopped, handleHangUp] = [stopSignal(), onHangUp()];
  const program = await loadRules(file);
  const service = await start(program);
  terminal.info(`${service.activity} with ${file}: ${describe(program)}${dryRun ? ', as a dry run' : ''}`);

  let stopping = false;
  handleHangUp(async () => {
    try {
      const next = await loadRules(file);
      if (stopping) return;
      await service.reload(next);
      terminal.info(`reloaded ${file}: ${describe(next)}`);
    } catch (error) {
      service.reportTrouble(`reload ${Date.now()}`, `not reloaded, so the old rules go on: ${errorText(error)}`);
    }
  });

  const signal = await Promise.race([stopped, service.finished ?? stopped]);
  stopping = true;
  await service.stop();
  terminal.info(signal ? `stopped on ${signal}` : 'finished');
  return 0;
}
