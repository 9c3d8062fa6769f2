import type { Program } from '@sysranger/grammar';
import { errorText, printable, shorten } from '@sysranger/protocol';
import type { ChannelName, Destination, OutgoingMessage } from '../notice.ts';
import { routeOf } from '../routes.ts';
import { alertmanager } from './alertmanager.ts';
import { type Channel, type Delivery, DeliveryError } from './channel.ts';
import { logfile, syslog } from './local.ts';
import { mail } from './mail.ts';
import { pagerduty } from './pagerduty.ts';
import { fetchSecret, redactSecrets } from './secrets.ts';
import { slack } from './slack.ts';
import { webhook } from './webhook.ts';

/** `tell` is not here: it goes by the bus, to the host that has the terminals. */
const channels: Record<Exclude<ChannelName, 'tell'>, Channel> = {
  mail,
  webhook,
  slack,
  pagerduty,
  alertmanager,
  syslog,
  logfile,
};

/** No error that leaves here holds a secret that the work revealed, or more than one line. */
export async function withSecrets<T>(work: (reveal: Delivery['reveal']) => Promise<T>): Promise<T> {
  const revealed: string[] = [];
  try {
    return await work(async (secret) => {
      const text = await fetchSecret(secret);
      revealed.push(text);
      return text;
    });
  } catch (error) {
    const { permanent = false, retryAfter = 0 } = error instanceof DeliveryError ? error : {};
    throw new DeliveryError(shorten(printable(redactSecrets(errorText(error), revealed)), 300), permanent, retryAfter);
  }
}

/** Sends messages for real. */
export function createSender(
  host: string,
  stateFolder: string,
): (message: OutgoingMessage, destination: Destination, program: Program) => Promise<void> {
  return (message, destination, program) =>
    withSecrets((reveal) => {
      const [channel, route] = [channels[destination.channel as keyof typeof channels], routeOf(destination, program)];
      return channel({ message, destination, route, settings: program.settings, host, stateFolder, reveal });
    });
}
