import { type Cancel, type Clock, KeyedQueue } from '@sysranger/runtime';

/** What an operator does is in the history within this time. */
const REVIEW_MS = 3000;

/** Calls `review` now and every few seconds. The function that it returns ends that, after one last review. */
export function reviewOften(
  clock: Clock,
  review: () => Promise<void>,
  onError: (error: unknown) => void,
): () => Promise<void> {
  const queue = new KeyedQueue();
  const reviewInTurn = (): Promise<void> => queue.run('', review).catch(onError);
  let cancel: Cancel | undefined;
  let isStopped = false;
  const repeat = async (): Promise<void> => {
    await reviewInTurn();
    if (!isStopped) cancel = clock.after(REVIEW_MS, repeat);
  };
  void repeat();
  return () => {
    isStopped = true;
    cancel?.();
    return reviewInTurn();
  };
}
