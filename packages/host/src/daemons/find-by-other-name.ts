import { basename } from 'node:path';
import { addTo } from '@sysranger/runtime';
import type { HostProcess } from '../source.ts';
import { otherNamesOf } from './other-names.ts';
import { runsScript } from './script-file.ts';

/** A script is looked for among this many words of a command line. */
const MAX_WORDS = 40;

export interface FoundByOtherName<P> {
  /** The processes, by the name that was wanted. */
  groups: Map<string, P[]>;
  /** The wanted names of scripts that may or may not be running. */
  doubtful: Set<string>;
}

/** Finds the living processes whose script or title has a wanted name. */
export async function findByOtherName<P extends Readonly<HostProcess>>(
  processes: readonly P[],
  isWanted: (name: string, process: P) => boolean,
): Promise<FoundByOtherName<P>> {
  const groups = new Map<string, P[]>();
  const doubtful = new Set<string>();
  for (const one of processes) {
    if (one.zombie || one.kernel || !one.cmd) continue;
    const name = otherNamesOf(one).findLast((other) => isWanted(other, one));
    if (name !== undefined) {
      addTo(groups, name, one);
      continue;
    }
    const words = one.cmd.split(' ', MAX_WORDS);
    const place = words.findIndex((word, i) => i > 0 && /^[^-]/.test(word) && isWanted(basename(word), one));
    if (place < 0) continue;
    const script = basename(words[place] ?? '');
    const runs = await runsScript(one.pid, words, place);
    if (runs) addTo(groups, script, one);
    else if (runs === null) doubtful.add(script);
  }
  return { groups, doubtful };
}
