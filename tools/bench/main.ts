// npm run bench [-- NAME…]: runs sysranger and its peers on the same work, checks our answers, and prints ratios.

import { availableParallelism, cpus } from 'node:os';
import { cycle } from './cycle.ts';
import { fleet } from './fleet.ts';
import { growth } from './growth.ts';
import { hosts } from './hosts.ts';
import { ordinary } from './ordinary.ts';
import { past } from './past.ts';
import { pool } from './pool.ts';
import { replay } from './replay.ts';
import { startup } from './startup.ts';
import { week } from './week.ts';

const benchmarks: Record<string, () => Promise<void>> = {
  cycle,
  replay,
  past,
  week,
  pool,
  fleet,
  hosts,
  ordinary,
  startup,
  growth,
};
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}, Node ${process.version}`);
for (const name of names) {
  const benchmark = benchmarks[name];
  if (!benchmark) throw new Error(`there is no benchmark ${name}; choose from ${Object.keys(benchmarks).join(', ')}`);
  console.log(`\n${name}`);
  await benchmark();
}
process.exit(0);
