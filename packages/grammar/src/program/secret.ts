/** Text that is written in the rules, or the place to fetch it from at each use. */
export type Secret = { from: 'text'; text: string } | { from: 'env'; name: string } | { from: 'file'; path: string };
