import { printable } from '@sysranger/protocol';
import type { ActionContext, FinishedRepair } from './action-context.ts';
import type { Reader } from './reader.ts';
import { describeRepair, type RepairWords } from './repair-descriptions.ts';
import { capitalise, conjugate, instanceThing, pronounFor } from './things.ts';

export interface RepairAccount {
  sentence: string;
  /** Set if it took effect. */
  effect?: 'slowed' | 'other';
  /** For the subject line, if the repair is the news: what it was done to, and what became of that. */
  headline?: { thing: string; phrase: string; keepsFinding: boolean };
}

const sentenceOf = (text: string): string => `${capitalise(text)}${/[.!?]$/.test(text) ? '' : '.'}`;

/** Says what a repair did, or why it did nothing. */
export function accountOf(repair: FinishedRepair, context: ActionContext, reader: Reader): RepairAccount {
  const { action, result } = repair;
  const detail = printable(repair.detail);
  const words: RepairWords = describeRepair(action, { ...repair, detail }, context, reader) ?? {
    thing: { name: `the repair ${printable(repair.source)}`, brief: printable(repair.source) },
    done: 'made',
    showsDetail: true,
  };
  const { thing = instanceThing(context, reader), done, keepsFinding = false } = words;
  const who = words.thing ? thing.name : pronounFor(thing);
  const headline = (phrase: string): RepairAccount['headline'] => ({ thing: thing.brief, phrase, keepsFinding });
  const why = detail && `: ${detail}`;

  if (result === 'done' || (result === 'repeat' && words.lasts)) {
    const phrase = conjugate(`has been ${done}`, thing);
    const sentence = words.sentence ?? sentenceOf(`${who} ${phrase}${words.showsDetail ? why : ''}`);
    return { sentence, headline: headline(phrase), effect: words.onlySlows ? 'slowed' : 'other' };
  }
  const { verb = done } = words;
  if (result === 'dryrun') return { sentence: sentenceOf(`this is only a dry run, or ${who} would have been ${verb}`) };
  if (result === 'interrupted' || result === 'expired')
    return {
      sentence: sentenceOf(`it is not known whether ${who} ${conjugate('is', thing, true)} ${verb}${why}`),
      headline: headline(`may not have been ${verb}`),
    };
  if (result === 'failed' || result === 'limit')
    return { sentence: sentenceOf(`${who} could not be ${verb}${why}`), headline: headline(`could not be ${verb}`) };
  return {
    sentence: sentenceOf(
      `${who} ${conjugate('is', thing, true)} not ${verb}${result === 'repeat' ? ' again' : ''}${why}`,
    ),
  };
}
