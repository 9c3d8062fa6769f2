import { printable } from '@sysranger/protocol';
import type { Check } from './check.ts';
import { CheckReader } from './read-checks.ts';
import { Settings } from './settings.ts';
import { type Statement, splitStatements } from './statement.ts';
import { type MonitFiles, tokenize } from './tokens.ts';
import { definitionOf } from './write-definition.ts';
import { RuleWriter } from './write-rules.ts';

export interface Remark {
  file: string;
  line: number;
  text: string;
}

export interface ImportedMonit {
  rules: string;
  untranslated: Remark[];
  /** Each kind of difference, at the first place where it arises. */
  differences: Remark[];
}

const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);

/** Turns what became of each statement into comments, and lists it. */
class Remarks {
  readonly untranslated: Remark[] = [];
  readonly differences: Remark[] = [];

  commentsOn({ place, comments, failure, differences, text }: Statement): string[] {
    const lines = [...comments];
    if (failure) {
      this.untranslated.push({ ...place, text: failure });
      lines.push(`# ${place.file}:${place.line} was not translated: ${failure}`, `#   ${text}`);
    }
    for (const how of failure ? [] : differences) {
      if (this.differences.some((known) => known.text === how)) continue;
      this.differences.push({ ...place, text: how });
      lines.push(`# Unlike Monit: ${how}.`);
    }
    return lines.map((line) => printable(line.replaceAll('\t', ' ')));
  }
}

function writeCheck(check: Check, writer: RuleWriter, settings: Settings, remarks: Remarks): string[] {
  const rules = writer.rulesOf(check);
  const definition = definitionOf(check, settings);
  const others = check.statements.filter((statement) => !rules.some((rule) => rule.statement === statement));
  return [
    ...[check.head, ...others].flatMap((statement) => remarks.commentsOn(statement)),
    ...definition,
    ...rules.flatMap(({ block }) => block ?? []),
    ...[...new Set(rules.map(({ ruleset }) => ruleset))].flatMap((ruleset) => {
      const lines = rules
        .filter((rule) => rule.ruleset === ruleset)
        .flatMap(({ statement, text }) => [...(statement === check.head ? [] : remarks.commentsOn(statement)), text]);
      return [ruleset, ...indented(lines), '}'];
    }),
  ];
}

/** Sorts statements into the `set` statements and those of each check. One that belongs to neither goes with the first. */
function sortStatements(statements: Statement[]): { globals: Statement[]; groups: Statement[][] } {
  const globals: Statement[] = [];
  const groups: Statement[][] = [];
  for (const statement of statements) {
    if (statement.begins('check')) groups.push([]);
    const isGlobal = statement.begins('set') || statement.text.startsWith('include');
    const group = groups.at(-1);
    if (group && !isGlobal) group.push(statement);
    else globals.push(statement);
  }
  return { globals, groups };
}

/** Translates a Monit control file into rules. What it cannot translate stays as a comment, and is listed. */
export function importMonit(text: string, files: MonitFiles): ImportedMonit {
  const { statements, lastComments } = splitStatements(tokenize(text, files));
  const { globals, groups } = sortStatements(statements);
  const settings = new Settings();
  const remarks = new Remarks();
  for (const statement of globals)
    statement.attempt(() => statement.require('set', '"set" or "check"') && settings.read(statement));
  const reader = new CheckReader(settings, files);
  reader.read(groups);
  const writer = new RuleWriter(reader.checks, settings, reader.names);

  const [first] = groups[0] ?? [];
  if (first && !settings.isCycleStated)
    first.differs(`no "set daemon" gives the length of a cycle, so it is taken to be ${settings.cycle} seconds`);
  const heading = globals.flatMap((statement) => remarks.commentsOn(statement));
  const config = ['config {', ...indented(settings.configCalls()), '}'];
  const checks = groups.map((group) => {
    const check = reader.checks.find(({ head }) => head === group[0]);
    return check ? writeCheck(check, writer, settings, remarks) : group.flatMap((one) => remarks.commentsOn(one));
  });
  const parts = [[...heading, ...config], settings.mail.blocks(), ...checks, lastComments.map(printable)];
  const rules = parts.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n');
  return { rules, untranslated: remarks.untranslated, differences: remarks.differences };
}
