import { errorText, plural, type RepairResult } from '@sysranger/protocol';
import { type Candidate, describeCandidate } from './machine.ts';

export function failure(error: unknown): RepairResult {
  return { result: 'failed', detail: errorText(error) };
}

export const gone = (process: Candidate): RepairResult => ({
  result: 'gone',
  detail: `${describeCandidate(process)} has ended, or is no longer the same program of the same user`,
});

/** Combines the results for several processes. If one failed, so does the repair; otherwise one success is enough. */
export function combineResults(results: RepairResult[]): RepairResult {
  const order: RepairResult['result'][] = ['failed', 'limit', 'done', 'repeat', 'protected', 'unknown', 'gone'];
  const [first = { result: 'gone', detail: 'its processes have ended' }, ...others] = results.toSorted(
    (a, b) => order.indexOf(a.result) - order.indexOf(b.result),
  );
  const counts = order.flatMap((kind) => {
    const count = others.filter(({ result }) => result === kind).length;
    return count ? `${count} ${kind}` : [];
  });
  return others.length
    ? { ...first, detail: `${first.detail}; of ${plural(others.length, 'other')}, ${counts.join(', ')}` }
    : first;
}
