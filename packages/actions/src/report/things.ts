import { descriptionOf, isBuiltIn, listsProcesses, printable, shorten } from '@sysranger/protocol';
import type { ActionContext } from './action-context.ts';
import { isOwner, type Reader } from './reader.ts';

const MAX_NAME_LENGTH = 200;

/** What a sentence is about, such as "the filesystem /var" or "your programs". */
export interface Thing {
  name: string;
  /** For the subject line, where it needs no article. */
  brief: string;
  isPlural?: boolean;
  isHost?: boolean;
}

export const hostThing = ({ heading }: ActionContext): Thing => ({
  name: `the host ${printable(heading.host)}`,
  brief: 'the host',
  isHost: true,
});

/** The programs of the instance's owner, taken together. */
export function programsThing(context: ActionContext, reader: Reader): Thing {
  const { ownerField = 'user' } = descriptionOf(context.rule.kind);
  const owner = printable(String(context.firing.values[ownerField] ?? 'its owner'));
  const name = isOwner(reader, context) ? 'your programs' : `the programs of ${owner}`;
  return { name, brief: name, isPlural: true };
}

export function instanceThing(context: ActionContext, reader: Reader): Thing {
  const { rule, firing } = context;
  const { identity, nameIs, noun = rule.collector } = descriptionOf(rule.kind);
  const instance = printable(shorten(firing.instance, MAX_NAME_LENGTH));
  if (identity === 'host') return hostThing(context);
  if (nameIs === 'account') return programsThing(context, reader);
  if (!isBuiltIn(rule.kind)) {
    const brief = instance === rule.collector ? instance : `${rule.collector} ${instance}`;
    return { name: `the ${instance === rule.collector ? 'check ' : ''}${brief}`, brief };
  }
  const isOwn = isOwner(reader, context);
  if (!listsProcesses(rule.kind))
    return { name: `${isOwn ? 'your' : 'the'} ${noun} ${instance}`, brief: `${noun} ${instance}` };
  const { name, user } = firing.values;
  const program = printable(name ? `${name} (${instance})` : instance);
  const brief = isOwn ? `your program ${program}` : `process ${program}${user ? ` of ${printable(String(user))}` : ''}`;
  return { name: isOwn ? brief : `the ${brief}`, brief };
}

const VERBS: Record<string, [plural: string, past: string, pastPlural: string]> = {
  is: ['are', 'was', 'were'],
  has: ['have', 'had', 'had'],
  matches: ['match', 'matched', 'matched'],
};

/** Fits the verb that begins a phrase, which must be one of those above, to what the sentence is about. */
export function conjugate(phrase: string, { isPlural }: Thing, isPast = false): string {
  return phrase.replace(/^(is|has|matches)\b/, (verb) => {
    const [plural = verb, past = verb, pastPlural = verb] = VERBS[verb] ?? [];
    if (isPast) return isPlural ? pastPlural : past;
    return isPlural ? plural : verb;
  });
}

export const pronounFor = ({ isPlural }: Thing): string => (isPlural ? 'they' : 'it');

export const capitalise = (text: string): string => text.charAt(0).toUpperCase() + text.slice(1);
