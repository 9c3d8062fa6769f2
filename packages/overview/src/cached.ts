/** Caches the result of `find` while it is pending, and for `lifetime` milliseconds after it succeeds. */
export function cached<T>(lifetime: number, find: () => Promise<T>): () => Promise<T> {
  let kept: { answer: Promise<T>; until: number } | undefined;
  return () => {
    if (kept && performance.now() < kept.until) return kept.answer;
    const fresh = { answer: find(), until: Infinity };
    fresh.answer.then(
      () => (fresh.until = performance.now() + lifetime),
      () => (fresh.until = 0),
    );
    kept = fresh;
    return fresh.answer;
  };
}
