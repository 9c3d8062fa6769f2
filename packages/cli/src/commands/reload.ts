import { requestReload } from '@sysranger/services/control-socket';
import { terminal } from '../terminal.ts';

export async function reload({ controlSocket }: { controlSocket: string }): Promise<number> {
  const { ok, text } = await requestReload(controlSocket);
  if (!ok) terminal.error(text);
  // Under systemd the service has just written the same line to the journal.
  else if (!process.env.JOURNAL_STREAM) terminal.info(text);
  return ok ? 0 : 1;
}
