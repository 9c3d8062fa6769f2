import { linkSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mailsTo, openNats, promptMail } from '../support/nats.ts';
import { sandbox } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const [FIRST, COUNT] = [100_000, 30_000];
const LONG_WAITS = { timeout: 180_000, interval: 500 };

test('a host with 30,000 long command lines gets through, with its memory and a verdict too large for one message', {
  timeout: 400_000,
}, async () => {
  const [box, mail] = [sandbox(), await mailServer()];
  const stat = (pid, pages) =>
    `${pid} (${pid % 30 ? 'idle' : 'loud'}) S 1 1 1 0 -1 4194304 0 0 0 0 200 50 0 0 20 0 1 0 100 1000 ${pages} 0\n`;
  const shared = {
    status: box.write('status', 'Name:\tx\nUid:\t70001\t70001\t70001\t70001\nGid:\t0\t0\t0\t0\n'),
    cmdline: box.write('cmdline', `job\0${'--argument\0'.repeat(500)}`),
  };
  for (let pid = FIRST; pid < FIRST + COUNT; pid++) {
    mkdirSync(box.path(`proc/${pid}`), { recursive: true });
    writeFileSync(box.path(`proc/${pid}/stat`), stat(pid, 256));
    for (const [name, path] of Object.entries(shared)) linkSync(path, box.path(`proc/${pid}/${name}`));
  }
  box.rules(`${promptMail(mail)} Ruleset(r) collector(process) every(10s) {
    Rule(grew) { size(+1M) mail(GREW, ann) }
    Rule(loud) { name(loud) log } }
    Message GREW <<END $pid grew by $delta END`);
  const { url } = await openNats(box);
  const launch = (role, ...flags) => box.launch(role, 'site.rules', '--nats', url, ...flags);
  const services = [launch('evaluator'), launch('notifier', '--state-dir', 'logs')];
  const agent = launch('agent', '--procfs', 'proc', '--state-dir', box.state);
  await expect.poll(() => box.read('logs/ranger.log').split('\n').length - 1, LONG_WAITS).toBe(COUNT / 30);

  const last = FIRST + COUNT - 1;
  renameSync(box.write('draft', stat(last, 256 * 3)), box.path(`proc/${last}/stat`));
  await expect.poll(() => mailsTo(mail, 'ann').join(), LONG_WAITS).toMatch(new RegExp(`^${last} grew by \\d+M`));
  expect([agent, ...services].map(({ stderr }) => stderr).join()).not.toMatch(
    /set aside|never arrived|too large|spool is full/,
  );
});
