import { jsonLine, plural, printable } from '@sysranger/protocol';
import type { Failure } from './run-scenario.ts';

export interface TestOutcome {
  file: string;
  name: string;
  line: number;
  failures: Failure[];
}

function failureLines({ file, failures }: TestOutcome): string[] {
  return failures.flatMap(({ line, message, detail }) => [
    `${printable(file)}:${line}: ${message}`,
    ...detail.map((text) => text && `  ${text}`),
  ]);
}

const failedAmong = (outcomes: TestOutcome[]): number => outcomes.filter(({ failures }) => failures.length > 0).length;

function plain(outcomes: TestOutcome[]): string[] {
  const lines = outcomes.flatMap((outcome) => [
    printable(`${outcome.failures.length ? 'FAIL' : 'ok  '}  ${outcome.file}: ${outcome.name}`),
    ...failureLines(outcome).map((text) => text && `      ${text}`),
  ]);
  return [...lines, `${plural(outcomes.length, 'test')}, ${failedAmong(outcomes)} failed`];
}

/** See testanything.org. A "#" in a name would begin a directive, and "# SKIP" would hide a failure. */
function tap(outcomes: TestOutcome[]): string[] {
  const lines = outcomes.flatMap((outcome, index) => {
    const { file, name, failures } = outcome;
    const title = `${index + 1} - ${printable(`${file}: ${name}`).replace(/[\\#]/g, '\\$&')}`;
    if (failures.length === 0) return `ok ${title}`;
    return [`not ok ${title}`, '  ---', '  message: |', ...failureLines(outcome).map((text) => `    ${text}`), '  ...'];
  });
  return ['TAP version 13', `1..${outcomes.length}`, ...lines];
}

function junit(outcomes: TestOutcome[]): string[] {
  const escaped = (text: string): string =>
    printable(text)
      .replace(/[&<>"]/g, (c) => `&#${c.charCodeAt(0)};`)
      .replace(/[\ufffe\uffff]/g, '?');
  const counts = (some: TestOutcome[]): string => `tests="${some.length}" failures="${failedAmong(some)}"`;
  const testcase = (outcome: TestOutcome): string[] => {
    const { file, name, line } = outcome;
    const [first] = outcome.failures;
    const opening = `    <testcase classname="${escaped(file)}" name="${escaped(name)}" file="${escaped(file)}" line="${line}"`;
    if (!first) return [`${opening}/>`];
    const failure = `<failure message="${escaped(first.message)}">${failureLines(outcome).map(escaped).join('\n')}</failure>`;
    return [`${opening}>`, `      ${failure}`, '    </testcase>'];
  };
  const suites = [...new Set(outcomes.map(({ file }) => file))].flatMap((file) => {
    const own = outcomes.filter((outcome) => outcome.file === file);
    return [`  <testsuite name="${escaped(file)}" ${counts(own)}>`, ...own.flatMap(testcase), '  </testsuite>'];
  });
  return ['<?xml version="1.0" encoding="UTF-8"?>', `<testsuites ${counts(outcomes)}>`, ...suites, '</testsuites>'];
}

const json = (outcomes: TestOutcome[]): string[] =>
  outcomes.map((one) => jsonLine({ ...one, passed: one.failures.length === 0 }));

export const testReports = { plain, tap, junit, json };
