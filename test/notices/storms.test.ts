import { expect, test } from 'vitest';
import { createSender } from '../../packages/actions/src/index.ts';
import { countOf } from '../../packages/actions/src/model/notice.ts';
import { HOUR, MINUTE, proc, rig, ruleset, SECOND } from '../support/rig.ts';
import { mailServer } from '../support/servers.ts';

const HOSTS = 500;
const hogs = (start) => Array.from({ length: 20 }, (_, i) => proc(100 + i, { cpu: 99, start }));

test('10,000 firings from 500 hosts within one groupwait make one mail, with the right count', async () => {
  const smtp = await mailServer();
  const rules = `config { smtp(${smtp.url}) } ${ruleset('process', 'cpu(gt,90) mail(ops@example.org)')}`;
  const { feed, until, letters, notifier } = await rig(rules, { send: createSender('here', '/nonexistent') });
  for (let host = 0; host < HOSTS; host++) await feed(host * 50, 'process', hogs(1), { host: `h${host}` });
  expect(smtp.tries).toEqual([]);
  await until(30 * SECOND);
  await expect.poll(() => letters).toHaveLength(1);
  await until(5 * HOUR);
  await notifier.flush();

  expect(smtp.mails).toHaveLength(1);
  const [{ subject, text }] = smtp.mails;
  expect(subject).toMatch(/^10000 notices/);
  expect(text).toMatch(/^10000 notices\.\n/);
  expect(text.match(/^--- \d+\. /gm)).toHaveLength(25);
  expect(text).toContain('And 9975 more:\n9975 from r:2, on h1, h2, h3, h4, h5 and other hosts');
});

test('a day of such storms stays within the limit, and every firing is accounted for', {
  timeout: 500_000,
}, async () => {
  const { feed, until, letters, records } = await rig(ruleset('process', 'cpu(gt,90) mail(ops)'));
  const fates = { null: 0, rate: 0, repeat: 0 };
  // Each host reports once an hour, in turn. Its processes are new every other time, and so are their alerts.
  for (let hour = 0; hour < 24; hour++) {
    for (let host = 0; host < HOSTS; host++) {
      for (const { held } of await feed(hour * HOUR + host * 7200, 'process', hogs((hour + host) >> 1), {
        host: `h${host}`,
      }))
        fates[held]++;
      records.length = 0;
    }
  }
  await until(26 * HOUR);

  expect(fates.null + fates.rate + fates.repeat).toBe(240_000);
  expect(fates.null + fates.rate).toBe(125_000);
  expect(fates.rate).toBeGreaterThan(0);
  expect(letters.reduce((sum, letter) => sum + countOf(letter), 0)).toBe(125_000);
  const busiestHour = Math.max(
    ...letters.map(
      ({ sentAt: from }) => letters.filter(({ sentAt }) => sentAt >= from && sentAt < from + 60 * MINUTE).length,
    ),
  );
  expect(busiestHour).toBe(20);
});
