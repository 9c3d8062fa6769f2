import { collectorKinds, collectorsWithField, fieldNames, fieldOf, findField, schemaOf } from '@sysranger/protocol';
import { Mistake, suggest } from '../parse/diagnostics.ts';
import type { Argument, Call } from '../parse/syntax.ts';
import type { ModeBits, Test } from '../program/test-kinds.ts';
import { literal } from './arguments.ts';
import type { Entry, Scope } from './entry.ts';
import { flag, readPatterns, selection } from './selections.ts';

const WHO: Record<string, number> = { u: 0o4700, g: 0o2070, o: 0o1007, a: 0o7777 };
const WHAT: Record<string, number> = { r: 0o444, w: 0o222, x: 0o111, s: 0o6000, t: 0o1000 };

const union = (letters: string, bits: Record<string, number>): number =>
  [...letters].reduce((all, one) => all | (bits[one] ?? 0), 0);

function readBits(given: Argument, reversed: boolean): ModeBits {
  const [, not, octal, who = '', sign, what = ''] =
    /^(!\s*)?(?:(0?[0-7]{3,4})|([ugoa]+)([+-])([rwxst]+))$/.exec(given.text) ?? [];
  const negated = Boolean(not) !== reversed;
  if (octal) return { mask: 0o7777, bits: Number.parseInt(octal, 8), negated };
  const mask = union(who, WHO) & union(what, WHAT);
  if (mask) return { mask, bits: sign === '+' ? mask : 0, negated };
  throw new Mistake(
    given,
    `"${given.text}" is not a mode`,
    'Write 644 for exactly that, !644 for any other, or o+w for a bit that is set.',
  );
}

function readMode(call: Call): Test {
  const equality = call.args.length > 1 ? /^(?:(eq|==)|ne|!=)$/i.exec(call.args[0]?.text ?? '') : null;
  return {
    kind: 'mode',
    modes: call.args.slice(equality ? 1 : 0).map((given) => readBits(given, equality !== null && !equality[1])),
  };
}

function readChanged(call: Call, { kind }: Scope): Test {
  const [given] = call.args;
  const schema = schemaOf(kind);
  if (!given && findField(schema, 'digest')) return { kind: 'changed' };
  if (!given) throw new Mistake(call, 'only a file has content that can change', 'Name a field, as in changed(pid).');
  const name = literal(given).toLowerCase();
  const field = fieldOf(kind, name);
  if (field) return { kind: 'changed', field: field.name };
  throw new Mistake(given, `a ${kind} has no field "${given.text}"`, suggest(name, fieldNames(schema)));
}

export const files: Record<string, Entry> = {
  exists: flag('exists', 'The file, unit, mount or interface is there.', 'exists'),
  missing: flag(
    'missing',
    'The file, unit or interface is not there, the mount point is not mounted, or the wildcard matches nothing.',
    'exists',
    false,
  ),
  changed: {
    ...selection(
      'changed([field])',
      "The file's content, or this field of any instance, differs from what was last seen.",
      collectorKinds,
      readChanged,
    ),
    takes: [0, 1],
  },
  md5: selection(
    'md5',
    'The original name of `changed`. The hash is SHA-256.',
    collectorsWithField('digest'),
    readChanged,
  ),
  mode: selection(
    'mode(mode…)',
    'The permissions are `644`, are not (`!644`), or have all of some bits (`o+w`) or none (`go-r`).',
    collectorsWithField('mode'),
    readMode,
  ),
  match: selection(
    'match(pattern…)',
    'A line added since the last snapshot has the pattern anywhere in it. Lines are matched one at a time. It sets `$line` and `$lines`.',
    collectorsWithField('lines'),
    (call) => ({
      kind: 'match',
      patterns: readPatterns(call, 'search'),
    }),
  ),
};
