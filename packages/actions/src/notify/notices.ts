import type { Ledger } from '@sysranger/bus';
import { formatDuration, type NoticeAction, type Program, ruleTitle } from '@sysranger/grammar';
import { isoTime, printable, shorten } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { ActionRecord, EventRecord } from '../records.ts';
import type { Alert } from './alerts.ts';
import { noticeKindOf } from './kinds/index.ts';
import type { Destination, Notice } from './notice.ts';
import { runStages, type StageContext } from './stages.ts';
import { type ActionContext, describeInstance, wordNotice } from './wording.ts';

export interface NoticesOptions extends StageContext {
  ledger: Ledger;
  clock: Clock;
  program(): Program;
  record(event: EventRecord): void;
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

/** Turns actions and closed alerts into notices in the outbox. */
export class Notices {
  constructor(private readonly options: NoticesOptions) {}

  /**
   * Issues the notice for one action, and returns the fields for its history record. With `silenced`, nothing is sent,
   * and the result says what would have gone out, and to whom.
   */
  issue(
    action: NoticeAction,
    place: number,
    context: ActionContext,
    silenced: boolean,
  ): Pick<ActionRecord, 'to' | 'text' | 'held' | 'detail'> {
    const program = this.options.program();
    const { heading, firing, rule, plan } = context;
    const kind = noticeKindOf(action);
    const message = 'message' in action && action.message ? program.messages.get(action.message) : undefined;
    const wording = wordNotice(context, message, kind.standardText);
    const recipients = kind.recipients(action, context, program);
    const alert = this.options.alerts.open(heading, firing, rule);
    const repeat = (('repeat' in action ? action.repeat : undefined) ?? program.settings.repeat) * 1000;
    const held = runStages(
      {
        notice: {
          ...noticeOf(alert),
          kind: 'firing',
          at: heading.at,
          thread: undefined,
          ...wording,
          values: firing.values,
        },
        recipients,
        firing: {
          alert,
          silenced,
          dryrun: rule.dryrun,
          action: `${place} ${action.kind}`,
          change: context.change ?? plan.change,
          repeat,
        },
      },
      this.options,
    );
    const to = kind.addressed ? recipients.flatMap(({ name }) => name || []) : undefined;
    const detail = silenced || rule.dryrun ? undefined : recipients.find(({ note }) => note)?.note;
    return { to, text: wording.text, held, detail };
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
      if (clear) this.send(notice, [clear]);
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

  private send(notice: Notice, destinations: Destination[]): void {
    runStages({ notice, recipients: [{ name: '', destinations }] }, this.options);
  }
}
