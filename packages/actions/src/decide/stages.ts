import type { ActionRecord } from '../history/records.ts';
import type { Alert } from '../model/alert.ts';
import { formatLines, gather, hasNewShape, type Lines, rememberShapes } from '../model/log-lines.ts';
import { type Destination, destinationKey, type Notice } from '../model/notice.ts';
import type { NoticeSink } from '../model/notice-sink.ts';
import type { Wording } from '../report/wording.ts';
import type { Alerts } from './alerts.ts';
import type { Recipient } from './kinds/kind.ts';

/** A notice on its way through the stages. */
export interface PendingNotice {
  notice: Notice;
  /** A stage may remove recipients. */
  recipients: Recipient[];
  /** What each destination has been sent about the notice's alert. */
  threads?: Alert['threads'];
  /** Without this, every recipient gets the notice's own subject and text. */
  wordFor?(recipient: Recipient): Wording;
  /** What applies to the rule whose action made the notice. All-clears are never held in these ways. */
  holds?: Partial<Record<'silenced' | 'inhibited' | 'acked' | 'dryrun', boolean>>;
  /** Only for a notice of an open alert. Any other is sent once. */
  firing?: {
    alert: Alert;
    /** Identifies this action among those of its rule. */
    action: string;
    /** Names the change of a file or the lines of a log that the rule saw. */
    change: string | null;
    lines?: Lines;
    /** The milliseconds until a reminder is due. */
    repeat: number;
  };
}

export interface StageContext {
  alerts: Alerts;
  sink: NoticeSink;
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

const toldKey = ({ firing, holds }: PendingNotice, { name }: Recipient): string =>
  `${firing?.action} ${name}${holds?.dryrun ? ' dryrun' : ''}`;

/** Keeps the lines of a log that this recipient is not told of now. */
function gatherLines(pending: PendingNotice, recipient: Recipient, { alerts, sink }: StageContext): void {
  const { firing, holds, notice } = pending;
  const told = firing?.alert.told[toldKey(pending, recipient)];
  if (!firing?.lines || !told || told.at === notice.at || holds?.dryrun) return;
  const quietRoutes = (recipient.mailRoutes ?? recipient.destinations).filter((one) => !sink.tracksAlerts(one));
  gather(told, firing.lines, notice.at, quietRoutes);
  alerts.save(firing.alert);
}

const silence: Stage = ({ holds }) => (holds?.silenced ? 'silenced' : undefined);

/** A rule that `unless` names is firing. */
const inhibit: Stage = ({ holds }) => (holds?.inhibited ? 'inhibited' : undefined);

const ack: Stage = (pending, context) => {
  if (!pending.holds?.acked) return undefined;
  for (const recipient of pending.recipients) gatherLines(pending, recipient, context);
  return 'acked';
};

/**
 * Leaves out the recipients who have been told of this alert, until their reminder is due. New lines of a log are news,
 * but they are worth another page only if they are of a new kind.
 */
const dedup: Stage = (pending, context) => {
  if (!pending.firing) return undefined;
  const { alert, change, lines, repeat } = pending.firing;
  pending.recipients = pending.recipients.flatMap((recipient) => {
    const key = toldKey(pending, recipient);
    const isPage = recipient.destinations.some(({ urgent }) => urgent);
    const isFamiliar = lines && isPage && !hasNewShape(alert.told[key], lines);
    const told = context.alerts.claim(alert, key, pending.notice.at, isFamiliar ? null : change, repeat);
    if (!told) {
      gatherLines(pending, recipient, context);
      return [];
    }
    if (lines && isPage) rememberShapes(told, lines);
    const earlier = told.gathered && `Since the last notice, these lines matched too:\n${formatLines(told.gathered)}`;
    told.gathered = undefined;
    return { ...recipient, note: [earlier, recipient.note].filter(Boolean).join('\n\n') };
  });
  return pending.recipients.length > 0 ? undefined : 'repeat';
};

const dryrun: Stage = ({ holds }) => (holds?.dryrun ? 'dryrun' : undefined);

/** Hands the notice to the delivering part, once for each destination. Digests and the rate limit apply there. */
const enqueue: Stage = (pending, { sink }) => {
  const { notice, firing } = pending;
  const destinations = destinationsOf(pending);
  if (destinations.length === 0) return 'unknown';
  let areAllLimited = true;
  for (const [destination, recipient] of destinations) {
    const { note, allClear } = recipient;
    const key = destinationKey(destination);
    const thread = firing?.alert.threads[key];
    const { subject, text, report } = pending.wordFor?.(recipient) ?? notice;
    const tracksAlerts = sink.tracksAlerts(destination);
    // Alertmanager knows an alert by its labels, so the options in them must stay as they were in the first message.
    const { options } = (tracksAlerts && pending.threads?.[key]) || notice;
    const { messageId, isLimited } = sink.enqueue(destination, {
      ...notice,
      thread: thread?.letter ?? notice.thread,
      options,
      subject,
      text: note ? `${text}\n\n${note}` : text,
      ...(report && { report: { ...report, note } }),
    });
    if (!isLimited) areAllLimited = false;
    if (!firing) continue;
    const owesAllClear = allClear || tracksAlerts;
    firing.alert.threads[key] = {
      letter: messageId,
      ...(tracksAlerts && { options }),
      ...thread,
      ...(owesAllClear && { clear: destination }),
    };
  }
  return areAllLimited ? 'rate' : undefined;
};

/** Every notice of an alert goes through these, in this order. */
const STAGES: readonly Stage[] = [silence, inhibit, ack, dedup, dryrun, enqueue];

/** Returns why the notice was held, or null if it is on its way. */
export function runStages(pending: PendingNotice, context: StageContext): ActionRecord['held'] {
  for (const stage of STAGES) {
    const held = stage(pending, context);
    if (held) return held;
  }
  return null;
}
