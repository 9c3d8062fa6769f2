import type { Settings } from '@sysranger/grammar';
import { defaultPath, findProgram, runCommand } from '@sysranger/host';
import { type Delivery, DeliveryError } from './channel.ts';
import type { Envelope } from './envelope.ts';

const TIMEOUT_MS = 60_000;
/**
 * EX_DATAERR and EX_NOUSER of sysexits(3). After any other status the mail is tried again. That includes EX_NOHOST,
 * which msmtp gives while DNS is down.
 */
const PERMANENT_STATUSES = new Set([65, 67]);

export function requireSendmail({ path }: Settings): string {
  const sendmail = findProgram('sendmail', [path ?? [], defaultPath(), '/usr/lib'].flat().join(':'));
  if (!sendmail) throw new Error('this host has no sendmail; install one, or name a server with config { smtp(…) }');
  return sendmail;
}

export async function sendBySendmail({ from, to, content }: Envelope, { settings }: Delivery): Promise<void> {
  const sendmail = requireSendmail(settings);
  // -i: a line with only a dot is text, and not the end of the message.
  const { status, ending, stderr } = await runCommand([sendmail, '-i', '-f', from, '--', to], {
    timeout: TIMEOUT_MS,
    input: content,
  });
  if (status !== 0)
    throw new DeliveryError(`sendmail ${ending}${stderr && `: ${stderr.trim()}`}`, PERMANENT_STATUSES.has(status ?? 0));
}
