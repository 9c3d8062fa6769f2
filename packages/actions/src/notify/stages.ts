import type { ActionRecord } from '../records.ts';
import type { Alert, Alerts } from './alerts.ts';
import { channelOf } from './channels/index.ts';
import type { Recipient } from './kinds/kind.ts';
import { type Destination, destinationKey, type Notice } from './notice.ts';
import type { Outbox } from './outbox.ts';

/** A notice on its way through the stages. */
export interface PendingNotice {
  notice: Notice;
  /** A stage may remove recipients. */
  recipients: Recipient[];
  /** Only if a rule's action made the notice. All-clears and troubles are never silenced, and are sent only once. */
  firing?: {
    alert: Alert;
    silenced: boolean;
    dryrun: boolean;
    /** Identifies this action among those of its rule. */
    action: string;
    /** Names the change of a file or the line of a log that the rule saw. */
    change: string | null;
    /** The milliseconds until a reminder is due. */
    repeat: number;
  };
}

export interface StageContext {
  alerts: Alerts;
  outbox: Pick<Outbox, 'addToDigest' | 'applyRateLimit' | 'schedule'>;
}

/** Returns why the notice goes no further, if it does not. */
type Stage = (pending: PendingNotice, context: StageContext) => ActionRecord['held'] | undefined;

/** Lists each destination once, so that someone who is named both directly and in a contact gets one notice. */
function destinationsOf({ recipients }: PendingNotice): [Destination, Recipient][] {
  const all = recipients.flatMap((recipient) =>
    recipient.destinations.map((destination): [Destination, Recipient] => [destination, recipient]),
  );
  const keys = all.map(([destination]) => destinationKey(destination));
  return all.filter((_, index) => keys.indexOf(keys[index] ?? '') === index);
}

const silence: Stage = ({ firing }) => (firing?.silenced ? 'silenced' : undefined);

/** Leaves out the recipients who have been told of this alert, until their reminder is due. */
const dedup: Stage = (pending, { alerts }) => {
  if (!pending.firing) return undefined;
  const { alert, action, dryrun, change, repeat } = pending.firing;
  pending.recipients = pending.recipients.filter(({ name }) =>
    alerts.claim(alert, `${action} ${name}${dryrun ? ' dryrun' : ''}`, pending.notice.at, change, repeat),
  );
  return pending.recipients.length > 0 ? undefined : 'repeat';
};

const dryrun: Stage = ({ firing }) => (firing?.dryrun ? 'dryrun' : undefined);

/** Adds the notice to the open digest of each destination. */
const digest: Stage = (pending, { outbox }) => {
  const { notice, firing } = pending;
  const destinations = destinationsOf(pending);
  for (const [destination, { note, allClear }] of destinations) {
    const key = destinationKey(destination);
    const thread = firing?.alert.threads[key];
    const text = note ? `${notice.text}\n\n${note}` : notice.text;
    const message = outbox.addToDigest(destination, { ...notice, thread: thread?.letter ?? notice.thread, text });
    const owesAllClear = allClear || channelOf(destination).tracksAlerts;
    if (firing) firing.alert.threads[key] = { letter: message, ...thread, ...(owesAllClear && { clear: destination }) };
  }
  return destinations.length > 0 ? undefined : 'unknown';
};

/** A notice that the limit holds is not lost. It waits in its digest, which the outbox sends when the limit allows. */
const rateLimit: Stage = (pending, { outbox }) => {
  const destinations = destinationsOf(pending).map(([destination]) => destination);
  const limited = destinations.filter((destination) => outbox.applyRateLimit(destination));
  for (const destination of limited) outbox.schedule(destination);
  return limited.length === destinations.length ? 'rate' : undefined;
};

/** The outbox sends each digest once the notifier's state is stored, and tries again until it is delivered. */
const send: Stage = (pending, { outbox }) => {
  for (const [destination] of destinationsOf(pending)) outbox.schedule(destination);
  return undefined;
};

/** Every notice goes through these, in this order. */
const STAGES: readonly Stage[] = [silence, dedup, dryrun, digest, rateLimit, send];

/** Returns why the notice was held, or null if it is on its way. */
export function runStages(pending: PendingNotice, context: StageContext): ActionRecord['held'] {
  for (const stage of STAGES) {
    const held = stage(pending, context);
    if (held) return held;
  }
  return null;
}
