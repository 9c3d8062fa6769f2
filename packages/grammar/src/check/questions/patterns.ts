import { type CollectorKind, descriptionOf, factsSchema, fieldNames, schemaOf } from '@sysranger/protocol';
import type { Report } from '../../parse/diagnostics.ts';
import type { Call } from '../../parse/syntax.ts';
import { matcherFor } from '../../program/patterns.ts';
import type { Logic } from '../../program/program.ts';
import { COMMON_VARIABLES } from '../../program/template.ts';
import type { Pattern, Test } from '../../program/test-kinds.ts';
import { whyNoLineMatches } from '../line-patterns.ts';

const PROCESS_STATES = [...'RSDTtZIXPW'];

function questionSelection(test: Test, call: Call, kind: CollectorKind, report: Report): void {
  const field = test.kind === 'select' ? test.field : test.kind;
  const { nameIs, reportsMissing, identity } = descriptionOf(kind);
  const isOneWord =
    ['host', 'arch'].includes(field) ||
    (nameIs !== 'text' && ['user', 'state', 'type'].includes(field)) ||
    (field === 'name' && ['account', 'unit'].includes(nameIs));
  for (const given of call.args) {
    const text = given.text.replace(/^!\s*/, '');
    if (isOneWord && !given.quoted && /\S\s+\S/.test(text))
      report.warn(
        given,
        'this is one pattern with a space in it, which matches nothing',
        `Put commas between them: ${call.word.text}(${given.text.replace(/\s+/g, ', ')}).`,
      );
    else if (field === 'name' && reportsMissing === 'literal names' && /^(\w[\w/-]*|\/[\w/-]+\/)$/.test(text))
      report.warn(given, 'no mount point is written like this', `Write /${text.replace(/^\/|\/$/g, '')}.`);
    else if (
      field === 'state' &&
      identity === 'pid' &&
      /^\w+$/.test(text) &&
      !PROCESS_STATES.some(matcherFor('regex', text))
    )
      report.warn(
        given,
        `no process has the state "${text}"`,
        'Write one capital letter, as ps does: R, S, D, T, Z or I.',
      );
  }
}

const LINE_PROBLEMS = {
  newline: {
    reason: 'lines are matched one at a time, without their line ends',
    hint: 'Match just one of the lines. For the end of a line, write $.',
  },
  anchor: {
    reason: 'it needs text before the start of a line (^) or after its end ($)',
    hint: 'For the character itself, write \\^ or \\$. Variables are not filled in here.',
  },
  empty: { reason: 'it fits only an empty line, and those are left out', hint: 'Match some text of the line.' },
};

function questionLinePatterns(patterns: Pattern[], call: Call, report: Report): void {
  for (const [place, { text, negated }] of patterns.entries()) {
    const problem = whyNoLineMatches(text);
    if (!problem) continue;
    const { reason, hint } = LINE_PROBLEMS[problem];
    report.warn(
      call.args[place] ?? call,
      `this pattern ${negated ? 'excludes nothing' : 'never matches'}: ${reason}`,
      hint,
    );
  }
}

/** Finds arguments that are not read as their writer meant them. */
export function questionPatterns(
  { tests, calls, kind }: Pick<Logic, 'tests'> & { calls: Call[]; kind: CollectorKind },
  report: Report,
): void {
  for (const [place, { test }] of tests.entries()) {
    const call = calls[place];
    if (!call) continue;
    if (test.kind === 'match') {
      questionLinePatterns(test.patterns, call, report);
      const [first, ...rest] = call.args;
      const isFigure = ({ text, quoted }: Call['args'][number]): boolean => !quoted && /^\d+[smhd]?$/.test(text);
      const figure = first && !isFigure(first) && rest.every(isFigure) ? rest[0] : undefined;
      if (figure)
        report.warn(
          figure,
          `each argument of match is a pattern, so this matches any line with "${figure.text}"`,
          `To count lines, write match(${first?.text}) count(ge, ${/^\d+$/.test(figure.text) ? figure.text : 10}, ${rest.find(({ text }) => /\D/.test(text))?.text ?? '5m'}). If it is a pattern, quote it.`,
        );
    } else if (test.kind === 'command') {
      const ours = [...COMMON_VARIABLES, ...[schemaOf(kind), factsSchema].flatMap(fieldNames)];
      const used = Array.from(
        test.command.replace(/'[^']*'|\\./g, '').matchAll(/\$\{?(\w+)/g),
        ([, name = '']) => name,
      );
      const name = used.find(
        (one) =>
          ours.includes(one) &&
          !new RegExp(`\\b${one}=|\\b(for|read)\\b[^;]*\\b${one}\\b(?<!\\$${one})`).test(test.command),
      );
      const hint = /\bid\b|\bgroups\b/.test(test.command)
        ? 'To test a group, write member(GROUP).'
        : 'To give a program the values of an instance, use run(…).';
      if (name)
        report.warn(call, `this command runs once for the whole host, so the shell sees an empty $${name}`, hint);
    } else if (test.kind === 'select' || test.kind === 'host' || test.kind === 'arch')
      questionSelection(test, call, kind, report);
  }
}
