import { shorten } from '@sysranger/protocol';
import { EOF, type IToken, type MismatchedTokenException } from 'chevrotain';
import { nearest, type Report, type Source } from './diagnostics.ts';
import * as t from './lexer.ts';
import { PartParser } from './parser.ts';
import type { Call, FileSyntax, RulesetSyntax } from './syntax.ts';

const MAX_NESTING = 64;
const KEYWORDS = [
  'config',
  'Ruleset',
  'Rule',
  'Message',
  'Contact',
  'Protect',
  'Test',
  'Collector',
  'Daemon',
  'Service',
  'Silence',
  'Include',
];
const EXAMPLES: Record<string, string> = {
  config: 'config { every(30s) }',
  ruleset: 'Ruleset(name) collector(process) { Rule { … } }',
  rule: 'Rule { cpu(gt,50) or size(gt,1G) [nice] log }',
  contact: 'Contact(name) { mail(a@example.org) }',
  collector: 'Collector(name) { command(/path/to/check) format(nagios) }',
  daemon: 'Daemon(name) { pidfile(/run/name.pid) start(/path/to/program) }',
  service: 'Service(name) { at(localhost:5432) protocol(pgsql) }',
  silence: 'Silence(name) { option(role=db) rule(disks) during(02:00-03:00) }',
  protect: 'Protect { user(postgres) }',
};

type Part = [first: IToken, ...rest: IToken[]];

/** No keyword can stand inside a rule, so an error in one part never spills into the next. */
function splitAtKeywords(tokens: IToken[]): Part[] {
  const parts: Part[] = [];
  for (const token of tokens) {
    const current = parts.at(-1);
    if (current && !t.beginsPart(token)) current.push(token);
    else parts.push([token]);
  }
  return parts;
}

function tooDeep(part: Part): IToken | undefined {
  let depth = 0;
  return part.find(({ tokenType }) => {
    if (tokenType === t.OpenBrace || tokenType === t.OpenBracket) depth++;
    if (tokenType === t.CloseBrace || tokenType === t.CloseBracket) depth--;
    return depth > MAX_NESTING;
  });
}

/** Building a parser takes longer than parsing a file does, so all files share one. */
let sharedParser: PartParser | undefined;

function partParser(): PartParser {
  sharedParser ??= new PartParser();
  return sharedParser;
}

class FileParser {
  private readonly parser = partParser();
  /** The ruleset whose closing brace is still to come. After an error in it, that brace may have been missed. */
  private open?: { ruleset: RulesetSyntax; keyword: IToken; mayBeClosed: boolean };

  constructor(
    private readonly file: FileSyntax,
    private readonly report: Report,
    private readonly include: (call: Call) => void,
  ) {}

  read(part: Part): void {
    const [first] = part;
    const keyword = first.tokenType === t.Keyword ? first.image.toLowerCase() : undefined;
    if (keyword !== 'rule') this.requireClosed();

    if (first.tokenType === t.Message || first.tokenType === t.Test) {
      if (first.payload.test) this.file.tests.push(first.payload.test);
      if (first.payload.message) this.file.messages.push(first.payload.message);
      this.readRest(part.slice(1));
    } else if (keyword === 'config') this.parse(part, this.parser.block, (block) => this.file.configs.push(block));
    else if (keyword === 'contact') this.parse(part, this.parser.block, (block) => this.file.contacts.push(block));
    else if (keyword === 'collector') this.parse(part, this.parser.block, (block) => this.file.collectors.push(block));
    else if (keyword === 'daemon') this.parse(part, this.parser.block, (block) => this.file.daemons.push(block));
    else if (keyword === 'service') this.parse(part, this.parser.block, (block) => this.file.services.push(block));
    else if (keyword === 'silence') this.parse(part, this.parser.block, (block) => this.file.silences.push(block));
    else if (keyword === 'include') this.parse(part, this.parser.statement, this.include);
    else if (keyword === 'protect') this.parse(part, this.parser.rule, (rule) => this.file.protects.push(rule));
    else if (keyword === 'ruleset') {
      const ruleset = this.begin(first, false);
      this.parse(part, this.parser.rulesetHeading, (heading) => Object.assign(ruleset, { heading }));
    } else if (keyword === 'rule') {
      if (!this.open) this.report.error(t.spanOf(first), 'this rule is in no ruleset', `Write: ${EXAMPLES.ruleset}`);
      const ruleset = this.open?.ruleset ?? this.begin(first, true);
      this.parse(part, this.parser.rule, (rule) => ruleset.rules.push(rule));
    } else this.readRest(part);
  }

  requireClosed(): void {
    if (this.open && !this.open.mayBeClosed) {
      const hint = 'Add "}" after its last rule, and see that each rule closes its own braces.';
      this.report.error(t.spanOf(this.open.keyword), 'this ruleset is never closed', hint);
    }
    this.open = undefined;
  }

  private begin(keyword: IToken, mayBeClosed: boolean): RulesetSyntax {
    const ruleset: RulesetSyntax = { rules: [] };
    this.file.rulesets.push(ruleset);
    this.open = { ruleset, keyword, mayBeClosed };
    return ruleset;
  }

  private parse<T>(part: Part, entry: () => T, keep: (parsed: T) => unknown): void {
    const deep = tooDeep(part);
    // A malformed argument list has been reported already. It may have swallowed a closing brace, so a syntax error in
    // this part would only mislead.
    const hasBadArguments = part.some(({ payload }) => payload?.mistake);
    if (deep) this.report.error(t.spanOf(deep), `braces nest more than ${MAX_NESTING} deep`, 'Split this rule.');
    else {
      this.parser.input = part;
      const parsed = entry.call(this.parser);
      const [error] = this.parser.errors as MismatchedTokenException[];
      if (!error) {
        // An Include uses the parser for another file.
        const { rest } = this.parser;
        keep(parsed);
        this.readRest(rest);
        return;
      }
      if (!hasBadArguments) this.reportSyntax(part, error);
    }
    if (this.open) this.open.mayBeClosed = true;
  }

  private reportSyntax(part: Part, { token, message: expected }: MismatchedTokenException): void {
    const followsNot = part[part.indexOf(token) - 1]?.tokenType === t.Not;
    const hint = followsNot
      ? 'Write "not" before one test, as in: not user(root).'
      : `The form is: ${EXAMPLES[part[0].image.toLowerCase()]}`;
    if (token.tokenType === EOF) {
      const last = part.at(-1) ?? part[0];
      this.report.error(t.spanOf(last), `expected ${expected} after this`, hint);
    } else this.report.error(t.spanOf(token), `expected ${expected}, but found "${shorten(token.image, 20)}"`, hint);
  }

  /** Between parts, only the brace that closes a ruleset may stand. */
  private readRest(tokens: IToken[]): void {
    const closes = this.open && tokens[0]?.tokenType === t.CloseBrace;
    if (closes) this.open = undefined;
    const stray = tokens[closes ? 1 : 0];
    if (!stray) return;
    const meant = stray.tokenType === t.Word ? nearest(stray.image, KEYWORDS) : undefined;
    const expected = this.open ? 'Rule or "}"' : 'a block such as config or Ruleset';
    const hint = meant ? `Did you mean ${meant}?` : 'Remove it, or check the braces before it.';
    this.report.error(t.spanOf(stray), `expected ${expected}, but found "${shorten(stray.image, 20)}"`, hint);
    if (this.open) this.open.mayBeClosed = true;
    else if (meant === 'Ruleset') this.begin(stray, true);
  }
}

/** Adds the blocks of one file to `file`. `include` is called for each Include, at its place among them. */
export function parseInto(
  file: FileSyntax,
  { text, start }: Source,
  report: Report,
  include: (call: Call) => void,
): void {
  const parser = new FileParser(file, report, include);
  // Padding with spaces makes each token's offset count from the start of the main file, as `Report` expects.
  for (const part of splitAtKeywords(t.tokenize(' '.repeat(start) + text, report))) parser.read(part);
  parser.requireClosed();
}
