import {
  type CollectorKind,
  collectorKinds,
  collectorsWhere,
  collectorsWithField,
  descriptionOf,
  errorText,
  findField,
  schemaOf,
} from '@sysranger/protocol';
import { Mistake, type Report } from '../parse/diagnostics.ts';
import type { Argument, Call } from '../parse/syntax.ts';
import { globLimitProblem, matcherFor } from '../program/patterns.ts';
import { parseServiceName } from '../program/service.ts';
import type { HostTest, Pattern, PatternSyntax, Test } from '../program/test-kinds.ts';
import { literal, wholeText } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';

/** The collectors whose instances have a user, or may. */
export const OWNED_COLLECTORS: readonly CollectorKind[] = collectorsWhere(({ ownerField }) => ownerField);

const MAX_PATTERN_LENGTH = 2000;

function checkPattern(given: Argument, syntax: PatternSyntax, text: string): void {
  if (!text) throw new Mistake(given, 'a pattern must follow "!"', 'Write, for example, user(!root).');
  if (text.length > MAX_PATTERN_LENGTH) {
    throw new Mistake(given, `this pattern is longer than ${MAX_PATTERN_LENGTH} characters`, 'Split it into several.');
  }
  if (text.includes('\n')) throw new Mistake(given, 'this pattern runs over two lines', 'Is a comma or ")" missing?');
  if (/[\u00ad\u200b\u2060\ufeff]/.test(text))
    throw new Mistake(given, 'this pattern has an invisible character in it', 'Type it again, rather than paste it.');
  const excess = syntax === 'glob' && globLimitProblem(text);
  if (excess) throw new Mistake(given, `this glob ${excess}`, 'Use a simpler one, or several.');
  if (syntax === 'glob' && !/^[/{]/.test(text)) {
    throw new Mistake(given, `"${text}" is not a full path`, 'Begin it with "/".');
  }
  if (syntax === 'literal' && !parseServiceName(text)) {
    const hint =
      'Write a port (smtp, 8080), host:port, an http(s) URL with no password in it, or the name of a Service block.';
    throw new Mistake(given, 'this does not name a service', hint);
  }
  try {
    matcherFor(syntax, text);
  } catch (error) {
    const hint = text.startsWith('*')
      ? 'This is a regular expression: write ".*" for any text.'
      : 'The syntax is that of RE2, without look-around or back-references.';
    throw new Mistake(given, `bad pattern: ${errorText(error).replace('error parsing regexp: ', '')}`, hint);
  }
}

export function readPatterns(call: Pick<Call, 'args'>, syntax: PatternSyntax): Pattern[] {
  return call.args.map((given) => {
    const written = syntax === 'literal' ? literal(given) : given.text;
    const negated = written.startsWith('!');
    const text = negated ? written.replace(/^!\s*(?:['"‘’“”](.*)['"‘’“”]$)?/, '$1') : written;
    checkPattern(given, syntax, text);
    return { text, negated };
  });
}

export function selection(
  usage: string,
  help: string,
  collectors: readonly CollectorKind[],
  read: (call: Call, scope: Scope) => Test,
): Entry {
  const takes: Entry['takes'] = usage.includes('(') ? [1, Infinity] : [0, 0];
  return { group: 'selection', usage, takes, help, collectors, read: (call, scope) => ({ test: read(call, scope) }) };
}

export function readHostTest(kind: HostTest['kind'], call: Call, report: Report): HostTest {
  const patterns = readPatterns(call, 'regex');
  for (const { text } of kind === 'option' ? patterns : []) {
    if (!/^no\w+$/.test(text)) continue;
    const hint = `To test that it is off, write option(!${text.slice(2)}). To turn "${text}" on, write "${text}=" in the file.`;
    report.warn(call, `in the options file, "${text}" turns "${text.slice(2)}" off`, hint);
  }
  return { kind, patterns };
}

function ofHost(kind: HostTest['kind'], help: string): Entry {
  return selection(`${kind}(pattern…)`, help, collectorKinds, (call, { report }) => readHostTest(kind, call, report));
}

function ofInstance(name: string, help: string, idField?: string): Entry {
  const collectors = name === 'user' ? OWNED_COLLECTORS : collectorsWithField(name);
  return selection(`${name}(pattern…)`, help, collectors, (call, { kind }) => {
    const field = findField(schemaOf(kind), name)?.name ?? name;
    const { nameSyntax, nameIs } = descriptionOf(kind);
    const syntax = (name === 'name' && nameSyntax) || 'regex';
    const id = idField ?? (nameIs === 'account' ? 'uid' : undefined);
    return { kind: 'select', field, idField: id, syntax, patterns: readPatterns(call, syntax) };
  });
}

function readCommand(call: Call): Test {
  const text = wholeText(call);
  const command = text.replace(/^!\s*/, '').replace(/[“”]/g, '"').replace(/[‘’]/g, "'");
  if (!command) throw new Mistake(call, 'a command must follow "!"', 'Write, for example, test(! -f /etc/nologin).');
  return { kind: 'command', command, negated: text.startsWith('!') };
}

export function flag(usage: string, help: string, field: string, wanted = true): Entry {
  return selection(usage, help, collectorsWithField(field), () => ({ kind: 'flag', field, wanted }));
}

export const selections: Record<string, Entry> = {
  host: ofHost('host', 'The full or the short host name matches, in any case.'),
  arch: ofHost('arch', 'The machine (`x86_64`), the system (`linux`) or both (`linux-x86_64`) match.'),
  option: ofHost('option', 'The options file has a matching `name` or `name=value`.'),
  test: selection('test(command)', 'The shell command exits 0 on the watched host.', collectorKinds, readCommand),
  name: ofInstance('name', "The instance's name matches."),
  user: ofInstance('user', 'The owner matches; a number is a uid.', 'uid'),
  group: ofInstance('group', 'The group matches; a number is a gid.', 'gid'),
  member: selection(
    'member(pattern…)',
    'The owner belongs to the group, as primary or supplementary group; a number is a gid.',
    collectorsWithField('groups'),
    (call) => ({ kind: 'member', patterns: readPatterns(call, 'regex') }),
  ),
  cmd: ofInstance('cmd', 'The whole command line matches.'),
  exe: ofInstance(
    'exe',
    'The path of the program matches. Any user can run that program, and can make it run other code.',
  ),
  parent: ofInstance('parent', "The parent's name matches; a number is its pid.", 'ppid'),
  cgroup: ofInstance('cgroup', 'The control group matches, as in `/user.slice/.*`.'),
  state: ofInstance(
    'state',
    'The state matches: `R`, `S`, `D`, `T`, `Z` or `I` for a process, as in systemctl for a unit, and as their fields say for others.',
  ),
  type: ofInstance('type', 'The type of the filesystem, interface or disk matches.'),
  readonly: flag('readonly', 'The filesystem is mounted read-only.', 'readonly'),
  stale: flag('stale', 'The filesystem does not answer.', 'stale'),
  up: flag('up', 'The service answered as it should, the unit is active, or the interface has a link.', 'up'),
  down: selection(
    'down',
    'The service or interface is not up. The unit has failed, has been stopped or does not exist; one that is starting is not down.',
    collectorsWithField('up'),
    (_, { kind }) =>
      findField(schemaOf(kind), 'down')
        ? { kind: 'flag', field: 'down', wanted: true }
        : { kind: 'flag', field: 'up', wanted: false },
  ),
  degraded: flag('degraded', 'The RAID array or the bond lacks a member.', 'degraded'),
  failed: flag('failed', 'The unit has failed. One that was stopped on purpose has not.', 'failed'),
};
