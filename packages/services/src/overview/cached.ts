/** Shares one answer among all who ask while it is being found, and for so many milliseconds after. */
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
