const MAX_LISTED = 20;
/** Fewer names than this are clearer written out than as a range. */
const SHORTEST_RANGE = 3;

const { compare } = new Intl.Collator('en', { numeric: true });

/** The name that follows this one in a numbered series: node010 after node009. */
function nextName(name: string): string {
  return name.replace(/\d+(?=[^\d.]*(\.|$))/, (digits) => String(Number(digits) + 1).padStart(digits.length, '0'));
}

/** Names hosts for a person to read: "db1, node001 to node040, and 3 more". */
export function listHosts(names: Iterable<string>): string {
  const series: string[][] = [];
  for (const name of [...names].sort(compare)) {
    const last = series.at(-1);
    if (last && nextName(last.at(-1) ?? '') === name) last.push(name);
    else series.push([name]);
  }
  const entries = series.flatMap((one) => (one.length >= SHORTEST_RANGE ? [one] : one.map((name) => [name])));
  const listed = entries.slice(0, MAX_LISTED).map((one) => (one.length > 1 ? `${one[0]} to ${one.at(-1)}` : one[0]));
  const others = entries.slice(MAX_LISTED).flat().length;
  return [...listed, ...(others > 0 ? [`and ${others} more`] : [])].join(', ');
}
