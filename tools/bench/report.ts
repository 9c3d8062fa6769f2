export function check(holds: unknown, what: string): void {
  if (!holds) throw new Error(`a wrong answer: ${what}`);
}

export const figure = (value: number): string => String(Number(value.toPrecision(value >= 100 ? 3 : 2)));

/** Prints one line of results. With `goal`, it also says whether the value meets its upper or lower target. */
export function report(what: string, text: string, goal?: { value: number; most?: number; least?: number }): void {
  const { value = 0, most = Infinity, least = -Infinity } = goal ?? {};
  const aim =
    goal &&
    `${value <= most && value >= least ? 'meets' : 'MISSES'} ${goal.most === undefined ? `at least ${least}` : `at most ${most}`}`;
  console.log(`  ${what.padEnd(44)} ${text}${aim ? `  (${aim})` : ''}`);
}

export function ratio(what: string, value: number, goal?: { most?: number; least?: number }): void {
  report(what, figure(value), goal && { value, ...goal });
}
