import { ruleTitle } from '@sysranger/grammar';
import { printable, shorten } from '@sysranger/protocol';
import { type ActionRecord, type HistoryRecord, isActionRecord } from '../history/records.ts';
import { describeInstance } from './action-context.ts';

const MAX_TEXT = 200;

const toSeconds = (time: string): string => time.replace(/\.\d+Z$/, 'Z');

/** A notice's text, if it is the site's own. A log's line, and each notice of release 0.1.0, begins by naming the instance. */
export function customText({ text, standard, collector, instance, values }: ActionRecord): string | undefined {
  return standard || text?.startsWith(describeInstance(collector, instance, values.name)) ? undefined : text;
}

function explanation(record: ActionRecord): string {
  const { because, detail, held, outcome, madeAt, spared = [] } = record;
  const text = customText(record);
  const why = text ? shorten(text.replace(/\s*\n\s*/g, ' '), MAX_TEXT) : because.join('; ');
  return [why, (held || outcome) && detail, ...spared, madeAt && `made at ${toSeconds(madeAt)}`]
    .filter(Boolean)
    .join('; ');
}

function whatWasCalled({ action, call, to }: ActionRecord): string {
  if (to?.length) return `${action} ${to.join(', ')}`;
  return action === 'log' ? action : call;
}

function statusOf(record: ActionRecord, pretended: boolean): string {
  const { held, outcome } = record;
  const what = whatWasCalled(record);
  if (held === 'dryrun') return `would ${what} (dryrun)`;
  if (held) return `${what} held (${held})`;
  if (outcome) return `${what} ${outcome}`;
  return pretended ? `would ${what}` : what;
}

function describeAction(record: ActionRecord, pretended: boolean): string {
  const { collector, instance, values } = record;
  const status = statusOf(record, pretended);
  return [ruleTitle(record), describeInstance(collector, instance, values.name), status, explanation(record)]
    .filter(Boolean)
    .join(': ');
}

/** Formats a record as a single line, even if its text has line breaks or control characters. */
export function formatRecord(record: HistoryRecord, pretended: boolean = false): string {
  const { at, host, action, to, outcome, text, detail } = record;
  const description = isActionRecord(record)
    ? describeAction(record, pretended)
    : [action !== 'resolved' && [action, to?.join(', '), outcome].filter(Boolean).join(' '), text, detail]
        .filter(Boolean)
        .join(': ');
  return printable(`${toSeconds(at)} ${host} ${description}`);
}
