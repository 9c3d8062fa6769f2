import { EmbeddedActionsParser, EOF, type IParserErrorMessageProvider, type IToken } from 'chevrotain';
import * as t from './lexer.ts';
import type { ScannedArguments } from './scan-arguments.ts';
import type { BlockSyntax, Call, Expression, Group, RuleSyntax, RulesetSyntax } from './syntax.ts';

function toCall(word: IToken, parentheses?: IToken): Call {
  const scanned: ScannedArguments | undefined = parentheses?.payload;
  const span = t.spanOf(word);
  const { start, end } = parentheses ? t.spanOf(parentheses) : span;
  return {
    kind: 'call',
    word: { text: word.image, ...span },
    args: scanned?.args ?? [],
    inside: { text: parentheses?.image.slice(1, -1).trim() ?? '', start, end },
    broken: scanned?.mistake !== undefined,
    start: span.start,
    end,
  };
}

function toGroup(kind: Group['kind'], items: Expression[]): Expression {
  return items.length === 1 && items[0] ? items[0] : { kind, items };
}

/** Each error message names only what was expected. The caller adds the position and the rest of the sentence. */
const expectations: IParserErrorMessageProvider = {
  buildMismatchTokenMessage: ({ expected }) => expected.LABEL ?? expected.name,
  buildNotAllInputParsedMessage: () => 'a new block',
  buildNoViableAltMessage: () => 'a test or an action',
  buildEarlyExitMessage: () => 'a test or an action',
};

/** Parses one part of a file: the tokens from one keyword up to the next. */
export class PartParser extends EmbeddedActionsParser {
  constructor() {
    super(t.tokenTypes, { errorMessageProvider: expectations, maxLookahead: 1, skipValidations: true });
    this.performSelfAnalysis();
  }

  /** What the last parse left unread. */
  rest: IToken[] = [];

  readonly block = this.RULE('block', (): BlockSyntax => {
    const head = this.SUBRULE(this.head);
    this.CONSUME(t.OpenBrace);
    const calls = this.SUBRULE(this.calls);
    this.CONSUME(t.CloseBrace);
    this.keepRest();
    return { head, calls };
  });

  readonly rulesetHeading = this.RULE('rulesetHeading', (): RulesetSyntax['heading'] => {
    const head = this.SUBRULE(this.head);
    const attributes = this.SUBRULE(this.calls);
    this.CONSUME(t.OpenBrace);
    this.keepRest();
    return { head, attributes };
  });

  readonly rule = this.RULE('rule', (): RuleSyntax => {
    const head = this.SUBRULE(this.head);
    const body = this.SUBRULE(this.braces);
    this.keepRest();
    return { head, body };
  });

  readonly statement = this.RULE('statement', (): Call => {
    const head = this.SUBRULE(this.head);
    this.keepRest();
    return head;
  });

  private readonly head = this.RULE('head', (): Call => {
    const keyword = this.CONSUME(t.Keyword);
    const parentheses = this.OPTION(() => this.CONSUME(t.Arguments));
    return this.ACTION(() => toCall(keyword, parentheses));
  });

  private readonly calls = this.RULE('calls', (): Call[] => {
    const calls: Call[] = [];
    this.MANY(() => calls.push(this.SUBRULE(this.call)));
    return calls;
  });

  private readonly call = this.RULE('call', (): Call => {
    const word = this.CONSUME(t.Word);
    const parentheses = this.OPTION(() => this.CONSUME(t.Arguments));
    return this.ACTION(() => toCall(word, parentheses));
  });

  private readonly sequence = this.RULE('sequence', (): Expression => {
    const items: Expression[] = [];
    this.AT_LEAST_ONE(() => items.push(this.SUBRULE(this.choice)));
    return toGroup('sequence', items);
  });

  private readonly choice = this.RULE('choice', (): Expression => {
    const items: Expression[] = [];
    this.AT_LEAST_ONE_SEP({ SEP: t.Or, DEF: () => items.push(this.SUBRULE(this.step)) });
    return toGroup('choice', items);
  });

  private readonly step = this.RULE(
    'step',
    (): Expression =>
      this.OR([
        { ALT: () => this.SUBRULE(this.call) },
        { ALT: () => this.SUBRULE(this.negation) },
        { ALT: () => this.SUBRULE(this.braces) },
        { ALT: () => this.SUBRULE(this.brackets) },
      ]),
  );

  private readonly negation = this.RULE('negation', (): Call => {
    const { startOffset: start } = this.CONSUME(t.Not);
    const call = this.SUBRULE(this.call);
    return this.ACTION(() => ({ ...call, start, negated: true }));
  });

  private readonly braces = this.RULE('braces', (): Expression => {
    this.CONSUME(t.OpenBrace);
    const sequence = this.SUBRULE(this.sequence);
    this.CONSUME(t.CloseBrace);
    return sequence;
  });

  private readonly brackets = this.RULE('brackets', (): Expression => {
    this.CONSUME(t.OpenBracket);
    const sequence = this.SUBRULE(this.sequence);
    this.CONSUME(t.CloseBracket);
    return { kind: 'optional', items: [sequence] };
  });

  private keepRest(): void {
    this.ACTION(() => {
      this.rest = [];
      for (; this.LA(1).tokenType !== EOF; this.SKIP_TOKEN()) this.rest.push(this.LA(1));
    });
  }
}
