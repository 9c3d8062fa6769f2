import { collectorsOf, type Program } from '@sysranger/grammar';
import { ServiceManager } from '@sysranger/host';
import { errorText, plural, RELOAD_FAILED } from '@sysranger/protocol';
import { KeyedQueue } from '@sysranger/runtime';
import type { Service } from '@sysranger/services';
import { type ReloadResult, serveControlSocket } from '@sysranger/services/control-socket';
import type { CommonOptions } from './options.ts';
import { loadRules } from './rules-file.ts';
import { onHangUp, stopSignal } from './signals.ts';
import { terminal } from './terminal.ts';

const STATUS_MS = 5000;

function describe(program: Program): string {
  const rules = plural(program.rulesets.flatMap((ruleset) => ruleset.rules).length, 'rule');
  return `${rules}, for ${collectorsOf(program).join(', ') || 'no collector'}`;
}

/** Runs a service until SIGTERM or SIGINT. It reloads its rules on SIGHUP, and when asked over the control socket. */
export async function serve(
  file: string,
  { dryRun, controlSocket }: Pick<CommonOptions, 'dryRun' | 'controlSocket'>,
  start: (program: Program) => Promise<Service>,
): Promise<number> {
  const stopped = stopSignal();
  const handleHangUp = onHangUp();
  const systemd = new ServiceManager();
  const program = await loadRules(file);
  const service = await start(program);
  const describeWork = (rules: Program): string =>
    `${service.activity} with ${file}: ${describe(rules)}${dryRun ? ', as a dry run' : ''}`;

  let stopping = false;
  let work = describeWork(program);
  const reloads = new KeyedQueue();
  async function reloadNow(): Promise<ReloadResult> {
    try {
      const next = await loadRules(file);
      if (stopping) return { ok: false, text: 'not reloaded, since the service is stopping' };
      await service.reload(next);
      const text = `reloaded ${file}: ${describe(next)}`;
      terminal.info(text);
      work = describeWork(next);
      systemd.ready(work);
      return { ok: true, text };
    } catch (error) {
      const text = `not reloaded, so the old rules go on: ${errorText(error)}`;
      service.reportTrouble(RELOAD_FAILED.topicFor(Date.now()), text);
      return { ok: false, text };
    }
  }
  const reload = (): Promise<ReloadResult> => reloads.run('', reloadNow);
  const closeSocket = controlSocket
    ? await serveControlSocket(controlSocket, reload).catch((error) => service.stop().then(() => Promise.reject(error)))
    : undefined;
  terminal.info(work);
  systemd.ready(work);
  const showStatus = (): void => {
    const problem = service.problem?.();
    systemd.status(problem ? `NOT WORKING: ${problem}` : work);
  };
  if (service.problem) setInterval(showStatus, STATUS_MS).unref();
  handleHangUp(async () => void (await reload()));

  const signal = await Promise.race([stopped, service.finished ?? stopped]);
  stopping = true;
  systemd.stopping();
  closeSocket?.();
  await service.stop();
  terminal.info(signal ? `stopped on ${signal}` : 'finished');
  return service.hasFailed?.() ? 1 : 0;
}
