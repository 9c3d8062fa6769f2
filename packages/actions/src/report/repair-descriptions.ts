import { basename } from 'node:path';
import { formatLimits, type RepairAction } from '@sysranger/grammar';
import { limitsInDetail, listsProcesses, printable, processInDetail, type RepairResult } from '@sysranger/protocol';
import { describeTarget } from '../model/describe-target.ts';
import type { ActionContext } from './action-context.ts';
import { durationInWords, inWords, timeOfDay } from './quantities.ts';
import { isOwner, type Reader } from './reader.ts';
import { capitalise, conjugate, instanceThing, programsThing, pronounFor, type Thing } from './things.ts';

/** The words from which the standard report makes its sentence about a repair. */
export interface RepairWords {
  /** What it is done to. By default, the rule's instance. */
  thing?: Thing;
  /** Follows "has been": "restarted". */
  done: string;
  /** Follows "could not be", where that differs. */
  verb?: string;
  /** For a success, in place of the usual sentence. */
  sentence?: string;
  /** The sentence for a success ends with the host's own account of it. */
  showsDetail?: boolean;
  /** Its effect lasts, so a `repeat` is told as a success. */
  lasts?: boolean;
  /** It ends no process, and the report says so. */
  onlySlows?: boolean;
  /** The subject line names the fault as well as the repair. */
  keepsFinding?: boolean;
}

type Describe<Kind extends RepairAction['kind']> = (
  action: Extract<RepairAction, { kind: Kind }>,
  result: RepairResult,
  context: ActionContext,
  reader: Reader,
) => RepairWords;

const LIMIT_WORDS: Record<string, (figure: string) => string> = {
  cpu: (figure) => inWords('cores', Number.parseFloat(figure)),
  share: (figure) => `${figure} of an ordinary share of busy processors`,
  memory: (figure) => `${figure} of memory`,
  tasks: (figure) => `${figure} processes and threads`,
};

/** "cpu=200%, memory=8G" becomes "2 processor cores and 8G of memory". */
function limitsInWords(limits: string): string {
  return limits
    .replace(/, (?=\w+=[^,]*$)/, ' and ')
    .replace(/(\w+)=([^,\s]+)/g, (whole, name: string, figure: string) => LIMIT_WORDS[name]?.(figure) ?? whole);
}

/** The process that the action aims at, unless that is the rule's own instance. */
function targetThing(
  { target, largest }: Extract<RepairAction, { kind: 'kill' | 'signal' }>,
  { detail }: RepairResult,
  context: ActionContext,
  reader: Reader,
): Thing | undefined {
  if (target)
    return {
      name: `the process ${printable(describeTarget(target))}`,
      brief: `process ${printable(describeTarget(target))}`,
    };
  if (!largest) return undefined;
  const chosen = processInDetail(detail);
  const which = chosen ? `${chosen.name} (${chosen.pid})` : `with the most ${largest}`;
  if (isOwner(reader, context)) return { name: `your program ${which}`, brief: `your program ${which}` };
  const brief = `process ${which} of ${printable(context.firing.instance)}`;
  return { name: `the ${brief}`, brief };
}

/** For a repair that has no entry here, the standard report quotes the call and its result. */
const descriptions: { [Kind in RepairAction['kind']]?: Describe<Kind> } = {
  nice(action, _, context, reader) {
    const thing = instanceThing(context, reader);
    const lowered = `${capitalise(pronounFor(thing))} ${conjugate('has', thing)} been given a lower priority (nice ${action.nice})`;
    return {
      done: 'given a lower priority',
      sentence: `${lowered}, so that other programs go first.`,
      onlySlows: true,
      lasts: true,
    };
  },

  kill: (action, result, context, reader) => ({
    thing: targetThing(action, result, context, reader),
    done: 'ended',
    // For a group of processes, the host's account says which ones.
    showsDetail: !listsProcesses(context.rule.kind) && !action.largest,
    lasts: true,
  }),

  signal: (action, result, context, reader) => ({
    thing: targetThing(action, result, context, reader),
    done: `sent the signal ${action.signal.slice(3)}`,
    keepsFinding: true,
  }),

  throttle({ limits, seconds }, { detail }, context, reader) {
    const thing = programsThing(context, reader);
    const verb = limits.cpu || limits.share ? 'slowed' : 'limited';
    const { limits: inForce = formatLimits(limits), until = context.heading.at + seconds * 1000 } =
      limitsInDetail(detail) ?? {};
    const who = instanceThing(context, reader).isPlural ? 'They' : `All ${thing.name}`;
    const sentence = `${who} are now limited to ${limitsInWords(inForce)} until ${timeOfDay(until, context.heading)}, or longer if this goes on.`;
    return { thing, verb, done: `${verb} for ${durationInWords(seconds)}`, sentence, lasts: true, onlySlows: true };
  },

  restart({ words }, _, { firing }) {
    const name = printable(words.join(' '));
    const isInstance =
      words.length === 1 && name.replace(/\.service$/, '').toLowerCase() === firing.instance.toLowerCase();
    return {
      thing: isInstance ? undefined : { name: `the daemon ${name}`, brief: name },
      done: 'restarted',
      keepsFinding: true,
    };
  },

  run: ({ program }) => ({
    thing: { name: `the program ${printable(program)}`, brief: printable(basename(program)) },
    done: 'run',
    verb: 'run successfully',
    showsDetail: true,
    keepsFinding: true,
  }),
};

export function describeRepair(
  action: RepairAction,
  result: RepairResult,
  context: ActionContext,
  reader: Reader,
): RepairWords | undefined {
  const describe = descriptions[action.kind] as Describe<RepairAction['kind']> | undefined;
  return describe?.(action, result, context, reader);
}
