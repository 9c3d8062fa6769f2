// Plays random stories against the monitor, and checks what it did against the truth. See docs/simulation.md.

import { readdirSync, readFileSync } from 'node:fs';
import { checkAcrossHosts } from './checks/across-hosts.ts';
import { checkAllClears } from './checks/all-clears.ts';
import { checkBudgets } from './checks/budgets.ts';
import { Judge, type Violation, violation } from './checks/judge.ts';
import { checkNotices } from './checks/notices.ts';
import { checkRepairs, describeEffect } from './checks/repairs.ts';
import { replaceGlobals } from './kernel/globals.ts';
import { InvalidRules, Run } from './play.ts';
import { formatStory, type Remark } from './story/format.ts';
import { randomStory } from './story/random-story.ts';
import { shrink } from './story/shrink.ts';
import type { Story } from './story/story.ts';

const PROGRESS_RUNS = 500;

function setting(name: string, usual: number, least: number = 0): number {
  const text = process.env[name];
  if (!text) return usual;
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  console.error(`${name} must be a whole number from ${least} up, and not "${text}"`);
  process.exit(2);
}

function shippedRules(): Map<string, string> {
  const files = ['examples', 'examples/recipes']
    .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`))
    .filter((path) => path.endsWith('.rules'))
    .sort();
  const stock = 'Include(stock:*)\nContact(admin) { mail(root) resolved }';
  return new Map([...files.map((path) => [path, readFileSync(path, 'utf8')] as const), ['the stock rules', stock]]);
}

let crashes: Violation[] = [];
let current: Run | undefined;
process.on('unhandledRejection', (error) => {
  crashes.push(violation('a service fails', current?.kernel.now ?? 0, (error as Error).stack ?? String(error)));
});

async function play(story: Story): Promise<{ run: Run; violations: Violation[] }> {
  const run = new Run(story);
  current = run;
  crashes = [];
  await run.play();
  const judge = new Judge(run);
  const checks = [checkRepairs, checkAllClears, checkNotices, checkBudgets, checkAcrossHosts];
  const violations = [...crashes, ...checks.flatMap((check) => check(judge))];
  return { run, violations: violations.sort((a, b) => a.at - b.at) };
}

async function report(story: Story, check: string): Promise<string> {
  const stillFails = (simpler: Story): Promise<boolean> =>
    play(simpler).then(
      ({ violations }) => violations.some((one) => one.check === check),
      (error) => (error instanceof InvalidRules ? false : Promise.reject(error)),
    );
  const smallest = await shrink(story, stillFails);
  const { run, violations } = await play(smallest);
  const first = violations.find((one) => one.check === check) as Violation;
  const remarks: Remark[] = [
    ...run.hosts.flatMap(({ effects }) =>
      effects.map((one) => ({ at: one.at / 1000, text: `  the monitor on ${one.host} ${describeEffect(one)}` })),
    ),
    ...run.transcript.notices.map(({ at, notice }) => ({ at: at / 1000, text: `  to admin: ${notice.subject}` })),
  ].filter(({ at }) => at <= first.at);
  const text = formatStory(smallest, [...remarks, { at: first.at, text: `WRONG: ${first.text}` }]);
  return `Seed ${story.seed}: ${check}. To see it again: SEED=${story.seed} RUNS=1 npm run simulate\n\n${text}\n`;
}

const seed = setting('SEED', Math.floor(Math.random() * 1e9));
const runs = setting('RUNS', 1000, 1);
const stories = setting('STORIES', 1);
const shipped = shippedRules();
const totals = { repairs: 0, notices: 0, failed: 0 };
const failures = new Map<string, number[]>();

replaceGlobals();
for (let count = 1; count <= runs; count++) {
  const story = randomStory(seed + count - 1, shipped);
  if (process.env.ONLY === 'fleet' && !story.isShared) continue;
  const { run, violations } = await play(story);
  totals.repairs += run.hosts.reduce((sum, { effects }) => sum + effects.length, 0);
  totals.notices += run.transcript.notices.length;
  totals.failed += Number(violations.length > 0);
  if (stories === 0)
    for (const { check, text } of violations.slice(0, 1)) console.log(`Seed ${story.seed}: ${check}: ${text}`);
  for (const check of new Set(violations.map((one) => one.check))) {
    const seeds = [...(failures.get(check) ?? []), story.seed];
    failures.set(check, seeds);
    if (seeds.length <= stories) console.log(await report(story, check));
  }
  if (count % PROGRESS_RUNS === 0 && count < runs) console.error(`${count} runs, of which ${totals.failed} failed`);
}
for (const [check, seeds] of failures)
  console.log(`${check}: ${seeds.length} runs, as with seed ${seeds.slice(0, 8).join(', ')}`);
console.log(
  `${runs} runs from seed ${seed}, with ${totals.repairs} repairs and ${totals.notices} notices: ${totals.failed} failed`,
);
process.exitCode = totals.failed > 0 ? 1 : 0;
