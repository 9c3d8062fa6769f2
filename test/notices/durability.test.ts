import { chmodSync, mkdirSync, readdirSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ruleset } from '../support/rig.ts';
import { COMMAND, canUnshare, fate, sandbox, seeded, start } from '../support/sandbox.ts';
import { mailServer, smtpError } from '../support/servers.ts';

test('50 kill -9 at seeded moments lose no notice, and none goes out in two different messages', {
  timeout: 400_000,
}, async () => {
  const [box, random, mood] = [sandbox(), seeded(20_260_105), seeded(7)];
  // A slow and sometimes unwilling server widens the moments at which a kill can do harm.
  const smtp = await mailServer({
    refuse: () => delay(mood() * 60).then(() => mood() < 0.15 && smtpError(451, 'later')),
  });
  box.rules(`config { smtp(${smtp.url}) groupwait(100ms) ratelimit(9999, 1h) }
    ${ruleset('file', `name(${box.path('faults/*')}) {size(eq,1) mail(M, ops@example.org)} or page(M, ops@example.org)`)}
    Message M <<EOF fault <$name> EOF`);

  const [faults, shown] = [[], new Set()];
  for (let round = 0; round < 50; round++) {
    faults.push(box.write(`faults/${round}-mail`, 'x'), box.write(`faults/${round}-page`, 'xx'));
    const monitor = box.launch('run', 'site.rules', '--json', '--state-dir', box.state, '--every', '100ms');
    // One in five dies while it opens its state; the rest while they evaluate, store and send.
    if (round % 5 > 0)
      await expect.poll(() => monitor.stdout + (monitor.running ? '' : monitor.stderr), { interval: 5 }).not.toBe('');
    await delay(random() * (round % 5 > 0 ? 400 : 700));
    expect(monitor.running, monitor.stderr).toBe(true);
    monitor.kill('SIGKILL');
    await monitor.ended;
    expect(monitor.stderr).not.toContain('damaged');
    // A fault that was shown is cured, so that its notice can come only from the outbox.
    for (const { instance } of monitor.actions) shown.add(instance);
    await start('rm', ['-f', ...shown]).ended;
  }
  await expect.poll(async () => (await box.once()).status, { timeout: 60_000 }).toBe(0);

  const messagesOf = (fault) =>
    new Set(smtp.mails.filter(({ text }) => text.includes(`fault <${fault}>`)).map(({ messageId }) => messageId)).size;
  expect(faults.filter((fault) => messagesOf(fault) !== 1)).toEqual([]);
  expect(shown.size).toBeGreaterThan(50);
});

test('dedup and the rate limit hold from one once to the next', async () => {
  const [box, smtp] = [sandbox(), await mailServer()];
  const rules = (limit) =>
    box.rules(
      `config { smtp(${smtp.url}) ratelimit(${limit}, 1h) } ${ruleset('file', `name(${box.path('f/*')}) mail(ops@example.org)`)}`,
    );
  const cycle = async (name) => {
    box.write(`f/${name}`, '');
    return (await box.once()).actions.map(({ held }) => held);
  };
  rules(1);
  expect([await cycle('a'), await cycle('b'), await cycle('c')]).toEqual([
    [null],
    ['repeat', 'rate'],
    ['repeat', 'repeat', 'rate'],
  ]);
  expect(smtp.mails).toHaveLength(1);
  rules(2);
  await box.once();
  expect(smtp.mails[1].text).toMatch(/^2 notices, held back by the rate limit\..*f\/b.*f\/c/s);
});

describe.runIf(canUnshare)('on a full filesystem', () => {
  /** Runs shell text with a small filesystem at disk/, in which `once` is the monitor and `fill` fills it. */
  async function onSmallDisk(steps) {
    const [box, smtp] = [sandbox(), await mailServer()];
    mkdirSync(box.path('disk'));
    box.rules(
      `config { smtp(${smtp.url}) maildomain(example.org) } ${ruleset('filesystem', `name(${box.path('disk')}) pct(gt,99,90+1) log page(oncall)`)}`,
    );
    const script = `mount -t tmpfs -o size=2m small disk
      once() { ${process.execPath} ${COMMAND} once site.rules --state-dir disk/state >> disk/output; }
      fill() { cat /dev/zero > disk/filler 2> /dev/null; }
      ${steps}`;
    const { stderr } = await start('unshare', ['-rm', 'sh', '-c', script], { cwd: box.dir }).ended;
    expect(stderr).not.toMatch(/^\s+at /m);
    return { pages: smtp.mails.filter(({ rcpt }) => rcpt[0] === 'oncall@example.org'), mails: smtp.mails };
  }

  test('the page goes out, and only once, though the state and the output are on it', async () => {
    const { pages } = await onSmallDisk('once; fill; once; once');
    expect(pages).toMatchObject([{ text: expect.stringContaining('is 100% full') }]);
  });

  test('the page goes out even if no state could ever be written', async () => {
    const { pages, mails } = await onSmallDisk('fill; once');
    expect(pages).toHaveLength(1);
    expect(mails.map(({ text }) => text).join()).toContain('State is kept in memory');
  });
});

describe('the state directory', () => {
  test('damaged state is set aside and reported, and the monitor goes on', async () => {
    const [box, smtp] = [sandbox(), await mailServer()];
    box.rules(`config { smtp(${smtp.url}) admin(a@example.org) } ${ruleset('filesystem', 'name(/) size(+1T) or log')}`);
    await box.once();
    for (const name of [
      'notices.ledger',
      'repairs.ledger',
      `memory/${readdirSync(box.path('state/memory'))[0]}`,
      'silences/x.json',
    ])
      box.write(`state/${name}`, '\x01garbage\n');
    const { status, actions } = await box.once();
    expect([status, actions.map(fate)]).toEqual([0, ['log']]);
    expect(readdirSync(box.state, { recursive: true }).filter((name) => name.includes('.damaged-'))).toHaveLength(4);
    expect(
      smtp.mails
        .map(({ text }) => text)
        .join()
        .match(/is damaged, and was set aside as/g).length,
    ).toBeGreaterThanOrEqual(4);
    expect((await box.once()).stderr).toBe('');
  });

  test("a newer release's is refused untouched, and so is one that others can write", async () => {
    const box = sandbox();
    box.rules(ruleset('system', 'log'));
    box.write('state/format', 'sysranger state 2\n');
    expect(await box.once()).toMatchObject({ status: 1, stderr: expect.stringContaining('format version 2') });
    expect(readdirSync(box.state)).toEqual(['format']);
    box.write('public/other', '');
    chmodSync(box.path('public'), 0o777);
    expect(await box.sysranger('once', 'site.rules', '--state-dir', 'public')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('other users can write'),
    });
  });
});
