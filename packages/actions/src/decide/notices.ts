import { formatDuration, type NoticeAction, ruleTitle } from '@sysranger/grammar';
import { isoTime, plural, printable, shorten } from '@sysranger/protocol';
import type { ActionRecord } from '../history/records.ts';
import type { Alert } from '../model/alert.ts';
import { formatLines } from '../model/log-lines.ts';
import { type Destination, MAX_SUBJECT_LENGTH, type Notice } from '../model/notice.ts';
import { type ActionContext, describeInstance, matchedLines } from '../report/action-context.ts';
import { describeGroup } from '../report/count-report.ts';
import { fillMessage, type Wording } from '../report/wording.ts';
import type { DecisionContext } from './context.ts';
import type { Holds } from './holds.ts';
import { noticeKindOf } from './kinds/index.ts';
import type { Recipient } from './kinds/kind.ts';
import { runStages } from './stages.ts';

function noticeOf({
  id,
  host,
  ruleset,
  line,
  label,
  instance,
  openedAt,
  options,
}: Alert): Omit<Notice, 'kind' | 'at' | 'subject' | 'text'> {
  return {
    host,
    ruleset,
    rule: ruleTitle({ ruleset, line, label }),
    instance,
    alert: id,
    openedAt,
    values: {},
    options,
  };
}

/** Turns actions and closed alerts into notices. */
export class Notices {
  constructor(private readonly shared: DecisionContext) {}

  /** Issues the notice for one action, and returns the fields for its history record. */
  issue(
    action: NoticeAction,
    place: number,
    context: ActionContext,
    holds: Holds,
  ): Pick<ActionRecord, 'to' | 'text' | 'standard' | 'held' | 'detail'> {
    const { program } = this.shared.rules;
    const { heading, firing, rule, plan, alert, isRecovery } = context;
    const kind = noticeKindOf(action);
    const message = 'message' in action && action.message ? program.messages.get(action.message) : undefined;
    const recipients = kind.recipients(action, context, program);
    const wordings = new Map<string | undefined, Wording>();
    const wordFor = ({ user }: Pick<Recipient, 'user'>): Wording => {
      const wording =
        wordings.get(user) ??
        (message ? fillMessage(message, context, { user }) : kind.standardWording(context, { user }));
      wordings.set(user, wording);
      return wording;
    };
    const { subject, text } = wordFor(recipients[0] ?? {});
    const ownRepeat = 'repeat' in action ? action.repeat : undefined;
    const repeat = (ownRepeat ?? program.settings.repeat) * 1000;
    const change = context.change ?? plan.change;
    const held =
      holds.allHeld?.result ??
      runStages(
        {
          notice: {
            ...noticeOf(alert),
            kind: isRecovery ? 'resolved' : 'firing',
            at: heading.at,
            thread: undefined,
            subject,
            text,
            values: firing.values,
          },
          recipients,
          threads: alert.threads,
          wordFor,
          holds: {
            silenced: !!holds.silenced,
            inhibited: !!holds.inhibited,
            acked: !!holds.acked,
            dryrun: rule.dryrun,
          },
          firing: isRecovery
            ? undefined
            : { alert, action: `${place} ${action.kind}`, change, lines: matchedLines(context), repeat },
        },
        this.shared,
      );
    const to = kind.addressed ? recipients.map(({ name }) => name).filter(Boolean) : undefined;
    const detail =
      holds.allHeld?.detail ??
      holds.silenced ??
      holds.inhibited ??
      holds.acked ??
      (rule.dryrun ? undefined : recipients.find(({ note }) => note)?.note);
    return { to, text, standard: message || !kind.addressed ? undefined : true, held, detail };
  }

  /** With `why`, the alert is closed although nothing shows that its fault has ended. */
  allClear(alert: Alert, at: number, why?: string): void {
    const { host, ruleset, line, label, instance, openedAt, beganAt = openedAt, quiet } = alert;
    const what =
      alert.collector === this.shared.rules.countCollector
        ? `the count of ${printable(instance)} in ${describeGroup(host)}`
        : `${describeInstance(alert.collector, instance, alert.name)} on ${printable(host)}`;
    const lasted = formatDuration(Math.max(0, (quiet?.since ?? at) - beganAt) / 1000);
    const isEvent = alert.isEvent && !why;
    const ending = isEvent ? 'Closed' : 'Resolved';
    const title = `${why ? 'No longer watched' : ending}: ${what}`;
    const account = isEvent
      ? ` has not tripped ${ruleTitle(alert)} again. It first did at ${isoTime(openedAt)}.`
      : ` no longer trips ${ruleTitle(alert)}. It began at ${isoTime(beganAt)} and lasted ${lasted}.`;
    const text = why
      ? `${title}, since ${why}. It had tripped ${ruleTitle(alert)} from ${isoTime(openedAt)} on, and the fault may still be there.`
      : title + account;
    for (const { gathered } of Object.values(alert.told)) {
      if (!gathered) continue;
      const subject = shorten(
        `${what}: ${plural(gathered.count, 'more line')} matched ${ruleTitle(alert)}`,
        MAX_SUBJECT_LENGTH,
      );
      this.send(
        { ...noticeOf(alert), kind: 'firing', at, subject, text: `${subject}\n\n${formatLines(gathered)}` },
        gathered.to,
        alert,
      );
    }
    for (const { letter, clear } of Object.values(alert.threads)) {
      const notice: Notice = {
        ...noticeOf(alert),
        kind: 'resolved',
        at,
        thread: letter,
        subject: shorten(title, MAX_SUBJECT_LENGTH),
        text,
      };
      // An event cannot be put right, so only a service that keeps an incident open hears that its alert has closed.
      if (clear && (!alert.isEvent || this.shared.sink.tracksAlerts(clear))) this.send(notice, [clear], alert);
    }
    this.shared.committer.record({
      at: isoTime(at),
      host,
      ruleset,
      line,
      label,
      instance,
      alert: alert.id,
      action: 'resolved',
      text,
      held: null,
    });
  }

  private send(notice: Notice, destinations: Destination[], { threads }: Alert): void {
    runStages({ notice, threads, recipients: [{ name: '', destinations }] }, this.shared);
  }
}
