import type { ContactService, Program } from '@sysranger/grammar';
import type { Destination, OutgoingMessage } from '../../model/notice.ts';
import { routeOf } from '../../model/routes.ts';
import { alertmanager } from './alertmanager.ts';
import { type Channel, DeliveryError } from './channel.ts';
import { logfile, syslog } from './local.ts';
import { mail } from './mail.ts';
import { pagerduty } from './pagerduty.ts';
import { withSecrets } from './secrets.ts';
import { slack } from './slack.ts';
import { terminal } from './terminal.ts';
import { webhook } from './webhook.ts';

/** Every channel, by the name that the outbox stores. The type requires one for each service of a `Contact`. */
const channels: Record<string, Channel> & Record<ContactService, Channel> = {
  mail,
  webhook,
  slack,
  pagerduty,
  alertmanager,
  syslog,
  logfile,
  tell: terminal,
};

export function channelOf({ channel }: Destination): Channel {
  const found = channels[channel];
  if (!found) throw new Error(`there is no channel ${channel}`);
  return found;
}

export function describeDestination(destination: Destination): string {
  return channelOf(destination).describe?.(destination) ?? `${destination.address} (${destination.channel})`;
}

/** Sends messages for real. */
export function createSender(
  host: string,
  stateFolder: string,
): (message: OutgoingMessage, destination: Destination, program: Program) => Promise<void> {
  return (message, destination, program) =>
    withSecrets(async (reveal) => {
      const { send } = channelOf(destination);
      if (send === 'by host') throw new DeliveryError('only the watched host can deliver this', true);
      const route = routeOf(destination, program);
      await send({ message, destination, route, settings: program.settings, host, stateFolder, reveal });
    });
}
