import { expect, test } from 'vitest';
import { MINUTE, proc, rig, ruleset } from '../../../test/support/rig.ts';

const G = 2 ** 30;
const SITE = 'config { groupwait(0s) admin(ops@example.org) } Protect { name(leaky) }';
const job = proc(101, { name: 'leaky', user: 'bo', uid: 1001, size: 118 * G });
const editor = (pid) => proc(pid, { name: 'vim', size: 30 * 2 ** 20 });
const textsTo = (letters, to) =>
  letters.filter((letter) => letter.to.startsWith(to)).flatMap(({ notices }) => notices.map(({ text }) => text));

test('the owner hears that a larger one was spared, staff hear which, and admin hears it once', async () => {
  const { feed, letters, until } = await rig(
    `${SITE} ${ruleset('process', 'largest(size) kill mail($user, staff@example.org)')}`,
  );
  const [, kill] = await feed(0, 'process', [job, editor(102)]);
  await feed(MINUTE, 'process', [job, editor(103)]);
  await until(2 * MINUTE);

  const which = 'process 101 (leaky), at 118G, was spared: 101 (leaky) is covered by Protect';
  expect(kill).toMatchObject({ instance: '102', outcome: 'done', spared: [which] });
  const [toOwner] = textsTo(letters, 'ann');
  expect(toOwner).toContain('A larger one was spared');
  expect(toOwner).not.toMatch(/more than any other|largest|leaky|101|118|\bbo\b/);
  expect(textsTo(letters, 'staff')[0]).toContain(which);
  expect(textsTo(letters, 'ops')).toEqual([expect.stringContaining(which)]);
});

test('nothing is said of sparing when the largest itself is ended', async () => {
  const { feed, letters, until } = await rig(`${SITE} ${ruleset('process', 'largest(size) kill mail($user)')}`);
  await feed(0, 'process', [{ ...job, size: 1 }, editor(102)]);
  await until(MINUTE);
  expect(textsTo(letters, '')).toEqual([expect.stringContaining('more than any other')]);
  expect(textsTo(letters, '')[0]).not.toContain('spared');
});

test('kill(largest size) says so too', async () => {
  const { feed, letters, until, repairer } = await rig(
    `${SITE} ${ruleset('user', 'size(gt,1G) kill(largest size) mail($user)')} ${ruleset('process', 'name(none) log').replace('(r)', '(p)')}`,
  );
  await feed(0, 'process', [{ ...job, user: 'ann', uid: 1000 }, editor(102)]);
  await feed(0, 'user', [{ name: 'ann', user: 'ann', uid: 1000, number: 2, size: 118 * G }]);
  await repairer.idle();
  await until(MINUTE);
  expect(textsTo(letters, 'ann')).toEqual([expect.stringContaining('A larger one was spared')]);
  expect(textsTo(letters, 'ops')).toEqual([expect.stringContaining('101 (leaky) is covered by Protect')]);
});

test("a site's own message says so too", async () => {
  const message = 'Message BIG <<END\n$name was the largest.\nEND\n';
  const { feed } = await rig(`${SITE}\n${message}${ruleset('process', 'largest(size) kill mail(BIG, $user)')}`);
  const mail = (await feed(0, 'process', [job, editor(102)])).at(-1);
  expect(mail.text).toMatch(
    /^vim was the largest\.\s+A larger one was spared, because the monitor may not act on it\.$/,
  );
});
