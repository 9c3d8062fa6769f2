import type { Span } from './diagnostics.ts';

// The syntax tree of a rules file, before any name in it has been looked up.

export interface Text extends Span {
  text: string;
}

/** `text` has lost its quotes, if it had any; the span still covers them. */
export interface Argument extends Text {
  quoted: boolean;
}

export interface Call extends Span {
  kind: 'call';
  word: Text;
  args: Argument[];
  /** All that stands between the parentheses. */
  inside: Text;
  /** Its argument list is malformed, and that error has already been reported. */
  broken: boolean;
  /** `not` stands before it, and its span begins there. */
  negated?: boolean;
}

export interface Group {
  kind: 'sequence' | 'choice' | 'optional';
  items: Expression[];
}

export type Expression = Call | Group;

export interface RuleSyntax {
  head: Call;
  body: Expression;
}

export interface RulesetSyntax {
  /** Missing where the heading could not be parsed. */
  heading?: { head: Call; attributes: Call[] };
  rules: RuleSyntax[];
}

/** A keyword and a list of calls in braces: `config`, `Contact`, `Collector`, `Daemon`, `Service` or `Silence`. */
export interface BlockSyntax {
  head: Call;
  calls: Call[];
}

export interface MessageSyntax {
  name: Text;
  body: Text;
}

/** A `Test` block. The span of `name` is that of the keyword. Each line is a list of words, with their quotes kept. */
export interface TestSyntax {
  name: Text;
  lines: Text[][];
}

export interface FileSyntax {
  configs: BlockSyntax[];
  contacts: BlockSyntax[];
  collectors: BlockSyntax[];
  daemons: BlockSyntax[];
  services: BlockSyntax[];
  silences: BlockSyntax[];
  protects: RuleSyntax[];
  rulesets: RulesetSyntax[];
  messages: MessageSyntax[];
  tests: TestSyntax[];
}
