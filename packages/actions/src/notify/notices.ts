import type { Ledger, Table } from '@sysranger/bus';
import { formatDuration, type NoticeAction, type Program, ruleTitle } from '@sysranger/grammar';
import { deriveId, findValue, isoTime, printable, shorten, type Trouble } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { ActionRecord, EventRecord } from '../records.ts';
import type { Alert, Alerts } from './alerts.ts';
import { channelTraits } from './channels/traits.ts';
import { type Destination, destinationKey, type Notice } from './notice.ts';
import type { Outbox } from './outbox.ts';
import { adminOf, destinationsOf, wantsAllClear } from './routes.ts';
import { type ActionContext, describeInstance, fillRecipient, word } from './wording.ts';

export interface NoticesOptions {
  ledger: Ledger;
  clock: Clock;
  alerts: Alerts;
  outbox: Pick<Outbox, 'add'>;
  program(): Program;
  record(event: EventRecord): void;
}

/** A fault, as the administrator last heard of it. This is a stored format. */
export interface ReportedTrouble {
  at: number;
  host: string;
  text: string;
}

interface Recipient {
  name: string;
  destinations: Destination[];
  allClear: boolean;
  /** Why it goes to the administrator instead. */
  note?: string;
}

function recipientsOf(action: NoticeAction, context: ActionContext, program: Program): Recipient[] {
  if (action.kind === 'log' || action.kind === 'mcons') {
    const [channel, address] = action.kind === 'log' ? (['logfile', ''] as const) : (['syslog', action.level] as const);
    return [{ name: '', destinations: [{ channel, address, urgent: false }], allClear: false }];
  }
  if (action.kind === 'tell') {
    const { heading, firing } = context;
    const user = findValue(heading, firing.values, 'user')?.value;
    if (typeof user !== 'string') return [{ name: '', destinations: [], allClear: false, note: 'its user is unknown' }];
    return [
      {
        name: user,
        destinations: [{ channel: 'tell', address: user, host: heading.host, urgent: false }],
        allClear: false,
      },
    ];
  }
  return action.to.map((template) => {
    const { name, fit } = fillRecipient(template, context);
    const actual = fit ? name : adminOf(program);
    const note = fit ? undefined : `This was meant for "${shorten(name, 80)}", which is not a usable recipient.`;
    return {
      name: actual,
      destinations: destinationsOf(actual, action.kind, program),
      allClear: wantsAllClear(actual, program),
      note,
    };
  });
}

function noticeOf({
  id,
  host,
  ruleset,
  line,
  label,
  instance,
  openedAt,
}: Alert): Omit<Notice, 'kind' | 'at' | 'subject' | 'text'> {
  return { host, ruleset, rule: ruleTitle({ ruleset, line, label }), instance, alert: id, openedAt, values: {} };
}

/** KeyedQueue actions, closed alerts and the monitor's own faults into notices in the outbox. */
export class Notices {
  private readonly troubles: Table<ReportedTrouble>;

  constructor(private readonly options: NoticesOptions) {
    this.troubles = options.ledger.table('troubles');
  }

  /** With `silenced`, it only says what would have gone out, and to whom. */
  issue(
    action: NoticeAction,
    place: number,
    context: ActionContext,
    silenced: boolean,
  ): Pick<ActionRecord, 'to' | 'text' | 'held' | 'detail'> {
    const { alerts, outbox } = this.options;
    const program = this.options.program();
    const { heading, firing, rule, plan } = context;
    const message = action.kind !== 'mcons' && action.message ? program.messages.get(action.message) : undefined;
    const wording = word(context, action.kind, message);
    const recipients = recipientsOf(action, context, program);
    const to =
      action.kind === 'log' || action.kind === 'mcons' ? undefined : recipients.flatMap(({ name }) => name || []);
    if (silenced) return { to, text: wording.text, held: 'silenced' };

    const alert = alerts.open(heading, firing, rule);
    const repeat = ((action.kind === 'mcons' ? action.repeat : undefined) ?? program.settings.repeat) * 1000;
    const due = recipients.filter(({ name }) =>
      alerts.claim(
        alert,
        `${place} ${action.kind} ${name}${rule.dryrun ? ' dryrun' : ''}`,
        heading.at,
        plan.change,
        repeat,
      ),
    );
    if (rule.dryrun) return { to, text: wording.text, held: due.length > 0 ? 'dryrun' : 'repeat' };
    // Someone who is reached both by name and through a contact hears once.
    const reached = new Set<string>();
    let held: ActionRecord['held'] = due.length > 0 ? 'unknown' : 'repeat';
    for (const { destinations, allClear, note } of due) {
      for (const destination of destinations) {
        const key = destinationKey(destination);
        if (reached.size === reached.add(key).size) continue;
        const { message: letter, limited } = outbox.add(destination, {
          ...noticeOf(alert),
          kind: 'firing',
          at: heading.at,
          thread: alert.threads[key]?.letter,
          subject: wording.subject,
          text: note ? `${wording.text}\n\n${note}` : wording.text,
          values: firing.values,
        });
        const owed = allClear || channelTraits[destination.channel].tracksAlerts;
        alert.threads[key] = { letter, ...alert.threads[key], ...(owed && { clear: destination }) };
        held = limited && held !== null ? 'rate' : null;
      }
    }
    return { to, text: wording.text, held, detail: recipients.find(({ note }) => note)?.note };
  }

  allClear(alert: Alert, at: number): void {
    const { host, ruleset, line, label, instance, openedAt, quiet } = alert;
    const what = `${describeInstance(alert.collector, instance, alert.name)} on ${printable(host)}`;
    const lasted = formatDuration(Math.max(0, (quiet?.since ?? at) - openedAt) / 1000);
    const text = `Resolved: ${what} no longer trips ${ruleTitle(alert)}. It began at ${isoTime(openedAt)} and lasted ${lasted}.`;
    for (const { letter, clear } of Object.values(alert.threads)) {
      const notice: Notice = {
        ...noticeOf(alert),
        kind: 'resolved',
        at,
        thread: letter,
        subject: shorten(`Resolved: ${what}`, 160),
        text,
      };
      if (clear) this.options.outbox.add(clear, notice);
    }
    this.options.record({
      at: isoTime(at),
      host,
      ruleset,
      line,
      label,
      instance,
      action: 'resolved',
      text,
      held: null,
    });
  }

  /** Tells the administrator, by mail or else by pager, and never by the route that is at fault. */
  trouble({ host, topic, text: summary }: Trouble, faulty?: Destination, enclosure?: string): void {
    const { clock, outbox, record } = this.options;
    const [program, now] = [this.options.program(), clock.now()];
    for (const [key, { at }] of this.troubles)
      if (Math.abs(now - at) >= program.settings.repeat * 1000) this.troubles.delete(key);
    const key = JSON.stringify([host, topic]);
    if (this.troubles.get(key) !== undefined) return;
    this.troubles.set(key, { at: now, host, text: shorten(summary, 500) });

    const isSound = ({ channel, address }: Destination): boolean =>
      channel !== faulty?.channel || address !== faulty.address;
    const routes = (['mail', 'page'] as const).map((kind) =>
      destinationsOf(adminOf(program), kind, program).filter(isSound),
    );
    const line = printable(`sysranger on ${host}: ${summary}`);
    const notice: Notice = {
      kind: 'trouble',
      at: now,
      host,
      ruleset: 'sysranger',
      rule: 'sysranger',
      instance: topic,
      alert: deriveId(key),
      openedAt: now,
      subject: shorten(line, 160),
      text: enclosure ? `${line}\n\n${enclosure}` : line,
      values: {},
    };
    for (const destination of routes.find((list) => list.length > 0) ?? []) outbox.add(destination, notice);
    record({ at: isoTime(now), host, action: 'trouble', text: summary, held: null });
  }
}
