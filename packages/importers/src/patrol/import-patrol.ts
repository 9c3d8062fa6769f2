import { checkRulesText, ODD_SPACES } from '@sysranger/grammar';
import { printable } from '@sysranger/protocol';
import { Untranslatable } from '../untranslatable.ts';
import { columnsOf } from './columns.ts';
import {
  LIMIT,
  PATROL_TYPES,
  type PatrolType,
  type PatrolUnits,
  translateActions,
  translateSelection,
} from './translate.ts';

export interface Imported {
  rules: string;
  untranslated: { line: number; why: string }[];
}

/** A Patrol line with its tiers. A tier is a limit and its actions; indented lines below add more of them. */
interface Entry {
  type: PatrolType;
  line: number;
  resource?: string;
  selection: string[];
  tiers: { line: number; level: number; calls: string[] }[];
  comments: string[];
}

function requireValid({ collector }: PatrolType, calls: string[]): void {
  const { diagnostics } = checkRulesText(
    `Ruleset(r) collector(${collector}) { Rule { ${calls.join(' ') || 'continue'} } }`,
  );
  const error = diagnostics.find(({ severity }) => severity === 'error');
  if (error) throw new Untranslatable(error.message);
}

/** Writes an entry as rules. The highest tier comes first, because only the first tier that matches acts. */
function formatEntry({ type, selection, tiers, comments }: Entry): string[] {
  const bodies = tiers.toSorted((a, b) => b.level - a.level).map(({ calls }) => calls.join(' '));
  const rule = (...calls: string[]): string => `Rule { ${[...selection, ...calls].join(' ')} }`;
  if (type.shields)
    return [...comments, ...bodies.map((body) => rule(body)), selection.length ? rule() : rule('host(.*)')];
  const body = bodies.length > 1 ? bodies.map((one) => `{ ${one} }`).join(' or ') : bodies[0];
  return [...comments, ...(body ? [rule(body, 'continue')] : [])];
}

class Importer {
  readonly untranslated: Imported['untranslated'] = [];
  private readonly entries: Entry[] = [];
  private readonly heading: string[] = [];
  private readonly comments: string[] = [];
  /**
   * By type: the number of a line whose selection could not be translated. It is unknown which processes that line
   * exempts, so the later lines of its type are not translated either.
   */
  private readonly unreadShieldingLines = new Map<PatrolType, number>();
  private current?: Entry;

  constructor(private readonly units: PatrolUnits) {}

  read(whole: string, line: number): void {
    const [, written = '', comment] = /^(.*?)(?:(?<!\S)(#.*))?$/s.exec(whole) ?? [];
    const text = written.replace(/[“”]/g, '"').replace(/[‘’]/g, "'");
    if (comment) this.comments.push(comment);
    if (!whole.trim() && this.entries.length === 0) this.heading.push(...this.comments.splice(0));
    if (!text.trim()) return;
    try {
      if (/^\s+[\d.+]/.test(text)) this.addTier(columnsOf(text), line);
      else this.begin(text, line);
    } catch (error) {
      if (!(error instanceof Untranslatable)) throw error;
      this.untranslated.push({ line, why: error.message });
      this.comments.push(
        `# Line ${line} was not translated: ${printable(error.message)}`,
        `#   ${printable(text.trim().replace(/\s+/g, ' '))}`,
      );
    }
    this.current?.comments.push(...this.comments.splice(0));
  }

  format(): string {
    const rulesets = [...new Set(this.entries.map(({ type }) => type))].map((type) => {
      const lines = this.entries.filter((entry) => entry.type === type).flatMap(formatEntry);
      return [`Ruleset(${type.ruleset}) collector(${type.collector}) {`, ...lines.map((text) => `  ${text}`), '}'];
    });
    const shields = this.entries.some(({ type }) => type.shields)
      ? ["# A rule with no action keeps what it matches from the rules below it, as Patrol's first matching line did."]
      : [];
    return [this.heading, shields, ...rulesets, this.comments]
      .filter((part) => part.length > 0)
      .map((part) => part.join('\n'))
      .join('\n\n');
  }

  private begin(text: string, line: number): void {
    this.current = undefined;
    const name = text.trim().replace(/\s.*/s, '').toUpperCase();
    const type = PATROL_TYPES[name];
    if (!type) throw new Untranslatable(`the type "${name}" is not known`);
    const lost = this.unreadShieldingLines.get(type);
    if (lost) throw new Untranslatable(`line ${lost} may shield some processes from it, and was not understood`);

    if (type.shields) this.unreadShieldingLines.set(type, line);
    const [, host, ...rest] = columnsOf(text);
    const isShort = type.resource !== 'required' && rest.length === 2 && LIMIT.test(rest[0] ?? '');
    const resource = isShort ? undefined : rest.shift();
    const fits = rest.length === 2 || (rest.length === 1 && type.limitless);
    if (!host || !fits || (resource && type.resource === 'none'))
      throw new Untranslatable(
        `the columns of ${name} are: type, host, ${type.resource === 'none' ? '' : 'resource, '}limit, actions`,
      );
    const selection = translateSelection(name, host, resource);
    requireValid(type, selection);
    this.unreadShieldingLines.delete(type);

    this.current = { type, line, resource, selection, tiers: [], comments: [] };
    this.entries.push(this.current);
    this.addTier(rest, line);
  }

  private addTier(columns: string[], line: number): void {
    if (!this.current) throw new Untranslatable('it is a tier of no line that was translated');
    const { type, resource, selection, tiers } = this.current;
    const [actions = '', limit, extra] = columns.toReversed();
    if (extra !== undefined || (limit === undefined ? line !== this.current.line : !LIMIT.test(limit)))
      throw new Untranslatable('it must end with a limit and then the actions');
    const calls = [type.test(limit, this.units, resource), ...translateActions(actions)].filter(Boolean);
    requireValid(type, [...selection, ...calls]);
    const level = this.levelOf(type, calls[0] ?? '');
    const conflicting = tiers.find((tier) => tier.level === level || Number.isNaN(tier.level - level));
    if (conflicting)
      throw new Untranslatable(`it is not clear whether it or line ${conflicting.line} is the higher tier`);
    tiers.push({ line, level, calls });
  }

  /** A tier's first threshold, in the measure's own unit. A ban (a limit of 0) has no comparison, and ranks lowest. */
  private levelOf({ collector }: PatrolType, call: string): number {
    const { program } = checkRulesText(`Ruleset(r) collector(${collector}) { Rule { ${call} } }`);
    const test = program?.rulesets[0]?.rules[0]?.tests[0]?.test;
    return test?.kind === 'compare' ? (test.thresholds[0]?.level ?? Number.NaN) : -1;
  }
}

/** Translates Patrol's columns into rules. What it cannot translate stays as a comment, and is listed. */
export function importPatrol(source: string, units: PatrolUnits = {}): Imported {
  const importer = new Importer(units);
  const plain = source.replace(ODD_SPACES, ' ');
  for (const [index, text] of plain.split(/\r\n?|\n/).entries()) importer.read(text, index + 1);
  return { rules: importer.format(), untranslated: importer.untranslated };
}
