import { countsHosts, ruleTitle } from '@sysranger/grammar';
import { fieldsOf, printable, shorten } from '@sysranger/protocol';
import type { AlertSummary } from '../model/alert.ts';
import { formatLines } from '../model/log-lines.ts';
import { MAX_SUBJECT_LENGTH } from '../model/notice.ts';
import type { Report, ReportChart } from '../model/report-parts.ts';
import { type ActionContext, formatValue, matchedLines, reasons, repairResults } from './action-context.ts';
import { countReportOf } from './count-report.ts';
import { type Finding, findingsOf, mainFinding, persistenceOf } from './findings.ts';
import { type Culprits, culpritsFor, formatProcessTable, processTableFor } from './process-table.ts';
import { durationInWords, inBrief, inWords, timeWithZone } from './quantities.ts';
import { isOwner, type Reader } from './reader.ts';
import { accountOf, type RepairAccount } from './repair-words.ts';
import { sparedSentences } from './spared-sentences.ts';
import { capitalise, conjugate, hostThing, instanceThing, pronounFor, type Thing } from './things.ts';

/** A fault that a repair has dealt with is told in the past tense. */
const isDealtWith = ({ repairs }: ActionContext): boolean => repairs.some(({ result }) => result === 'done');

function findingSentences(findings: Finding[], context: ActionContext, reader: Reader): string[] {
  const instance = instanceThing(context, reader);
  const host = hostThing(context);
  const named = (thing: Thing): string =>
    thing.isHost ? thing.name : `${thing.name} on ${printable(context.heading.host)}`;
  let previous: string | undefined;
  const sentences = findings.flatMap(({ ofHost, phrase, cause, limit, period }) => {
    const thing = ofHost ? host : instance;
    let who = previous ? thing.name : named(thing);
    if (previous === thing.name) who = pronounFor(thing);
    previous = thing.name;
    const said = `${who} ${conjugate(phrase, thing, period !== undefined || isDealtWith(context))}${cause ? `: ${cause}` : ''}.`;
    return [capitalise(period ? `for the last ${period} ${said}` : said), limit ?? []].flat();
  });
  const isNamed = findings.some(({ ofHost }) => !ofHost) || (instance.isHost && findings.length > 0);
  if (isNamed) return sentences;
  // A repair's "It has been…" must follow a sentence about the instance.
  const meets = conjugate(`matches the rule ${printable(ruleTitle(context.rule))}`, instance, isDealtWith(context));
  return [...sentences, capitalise(`${previous ? instance.name : named(instance)} ${meets}.`)];
}

/** Names the process that uses the most: "sim (4242) of ann, with 9.8 processor cores". */
function worstProcess(
  { shown, hidden, by }: Culprits,
  context: ActionContext,
  reader: Reader,
  withFigure: boolean,
): string | undefined {
  const [worst] = shown;
  // If some are hidden from the reader, the first of the others may not be to blame at all.
  if (!worst || hidden > 0 || !by) return undefined;
  const owner = instanceThing(context, reader).isHost && worst.user ? ` of ${worst.user}` : '';
  const figure = withFigure ? `, with ${inWords(by === 'cpu' ? 'cores' : 'size', Number(worst[by]))}` : '';

  return printable(
    `the ${by === 'cpu' ? 'busiest' : 'largest'} process ${isDealtWith(context) ? 'was' : 'is'} ${worst.name ?? worst.cmd ?? '?'} (${worst.pid})${owner}${figure}`,
  );
}

function subjectOf(
  main: Finding | undefined,
  accounts: RepairAccount[],
  culprits: Culprits,
  context: ActionContext,
  reader: Reader,
): string {
  const thing = main?.ofHost ? hostThing(context) : instanceThing(context, reader);
  const phrase = main?.phrase ?? `matches the rule ${printable(ruleTitle(context.rule))}`;
  const found = `${thing.brief} ${conjugate(phrase, thing, main?.period !== undefined || isDealtWith(context))}`;
  const { headline } = accounts.findLast((one) => one.headline) ?? {};
  if (headline && !(headline.keepsFinding && main)) return `${headline.thing} ${headline.phrase}`;
  if (headline) return `${found}, and ${headline.thing === thing.brief ? '' : `${headline.thing} `}${headline.phrase}`;
  const culprit = thing.isHost ? worstProcess(culprits, context, reader, false) : undefined;
  const cause = main?.cause ?? matchedLines(context)?.lines[0];
  return `${found}${cause ? `: ${printable(shorten(cause, MAX_SUBJECT_LENGTH))}` : ''}${culprit ? `; ${culprit}` : ''}`;
}

function chartOf(findings: Finding[]): ReportChart | undefined {
  const { measured } = [mainFinding(findings), ...findings].find((one) => one?.measured?.reading.history) ?? {};
  const { history: values, span } = measured?.reading ?? {};
  if (!measured || !values || !span) return undefined;
  const { level, notation } = measured;
  const now = inWords(notation, values.at(-1) ?? 0);
  const most = inWords(notation, Math.max(...values));
  return {
    values,
    level,
    labels: {
      now,
      most,
      level: level === undefined ? undefined : inWords(notation, level),
      span: durationInWords(span),
    },
  };
}

/** An owner gets the rule and the time. Those who look after the host also get all that the rule saw. */
function detailsOf(context: ActionContext, reader: Reader): Report['details'] {
  const { heading, firing, rule } = context;
  const place = `${rule.label ? `${rule.label}, in ` : ''}ruleset ${rule.ruleset}, ${rule.file ? `${rule.file} ` : ''}line ${rule.line}`;
  const always: Report['details'] = [
    ['Rule', printable(place)],
    ['Seen', timeWithZone(heading.at, heading)],
  ];
  if (isOwner(reader, context)) return always;
  const known = fieldsOf(rule.kind, firing.values).filter(({ name }) => (firing.values[name] ?? '') !== '');
  return [
    ...always,
    ...(context.isRecovery ? [] : reasons(context)).map((text): [string, string] => ['Test', text]),
    ...repairResults(context).map((text): [string, string] => ['Done', text]),
    ...known.map(({ name, kind }): [string, string] => [
      `  ${printable(name)}`,
      formatValue(kind, firing.values[name]),
    ]),
  ];
}

export function reportOf(context: ActionContext, reader: Reader): Report {
  const { heading, alert, isRecovery } = context;
  const findings = findingsOf(context);
  const accounts = context.repairs.map((repair) => accountOf(repair, context, reader));
  const effects = accounts.flatMap(({ effect }) => effect ?? []);
  const isGentle = effects.length > 0 && effects.every((effect) => effect === 'slowed');
  const done = [...accounts.map(({ sentence }) => sentence), ...(isGentle ? ['Nothing was stopped.'] : [])].join(' ');
  const titled = (text: string): string => shorten(`${printable(heading.host)}: ${text}`, MAX_SUBJECT_LENGTH);
  const details = detailsOf(context, reader);
  if (isRecovery) {
    const { name, brief, isHost } = instanceThing(context, reader);
    const ended = `The alert ${printable(ruleTitle(alert))} for ${name}${isHost ? '' : ` on ${printable(heading.host)}`} has ended. It began at ${timeWithZone(alert.openedAt, heading)}.`;
    return { subject: titled(`the alert for ${brief} has ended`), paragraphs: [ended, done].filter(Boolean), details };
  }
  if (countsHosts(context.rule)) {
    const { subject, paragraphs } = countReportOf(context);
    return { subject, paragraphs: [...paragraphs, ...persistenceOf(context), done].filter(Boolean), details };
  }
  const culprits = culpritsFor(findings, context, reader);
  const culprit = worstProcess(culprits, context, reader, true);
  const found = [...findingSentences(findings, context, reader), ...persistenceOf(context)].join(' ');
  const lines = matchedLines(context);
  const spared = sparedSentences(context, reader).join(' ');
  const blame = culprit ? `${capitalise(culprit)}.` : '';
  return {
    subject: titled(subjectOf(mainFinding(findings), accounts, culprits, context, reader)),
    paragraphs: [found, done, spared, blame].filter(Boolean),
    lines: lines && formatLines(lines),
    processes: processTableFor(culprits, context, reader),
    chart: chartOf(findings),
    details,
  };
}

/** A few sentences for an alert in `status` and the console, with the value that it rests on. */
export function summaryOf(given: ActionContext, isRehearsal: boolean): AlertSummary {
  // A rehearsal's repairs answer `done`, so that its notices read as the real ones would.
  const pretended = given.repairs.map((one) => (one.result === 'done' ? { ...one, result: 'dryrun' as const } : one));
  const context = isRehearsal ? { ...given, repairs: pretended } : given;
  const findings = findingsOf(context);
  const { value, level, notation = 'count' } = mainFinding(findings)?.measured ?? {};
  const accounts = context.repairs.map((repair) => accountOf(repair, context, {}).sentence);
  const [firstLine] = matchedLines(context)?.lines ?? [];
  const sentences = [
    ...(countsHosts(context.rule)
      ? countReportOf(context).paragraphs.slice(0, 2)
      : findingSentences(findings, context, {})),
    ...(firstLine ? [printable(firstLine)] : []),
    ...accounts,
    ...sparedSentences(context, {}),
  ];
  const shown = (figure?: number): string | undefined => (figure === undefined ? undefined : inBrief(notation, figure));
  return { reason: shorten(sentences.join(' '), 500), value: shown(value), limit: shown(level) };
}

function formatReport({ paragraphs, lines, processes, details }: Report): string {
  const width = Math.max(...details.map(([name]) => name.length)) + 2;
  const rows = details.map(([name, text]) => `${name}:`.padEnd(width) + text);
  return [paragraphs.join('\n'), lines, processes && formatProcessTable(processes), rows.join('\n')]
    .filter(Boolean)
    .join('\n\n');
}

/** The whole report, as a mail or a terminal gets it. */
export function fullReport(context: ActionContext, reader: Reader): { subject: string; text: string; report: Report } {
  const report = reportOf(context, reader);
  return { subject: report.subject, text: formatReport(report), report };
}
