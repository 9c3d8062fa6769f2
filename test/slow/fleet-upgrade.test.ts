import { beforeAll, expect, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { fleet, mailsTo, promptMail } from '../support/nats.ts';
import { buildRelease, RELEASES } from '../support/releases.ts';
import { countedDaemon, flowing, PULSE } from '../support/running-fleet.ts';
import { COMMAND, start } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const ORDERS = ['notifier evaluator agent', 'agent evaluator notifier', 'evaluator agent notifier'];

beforeAll(() => {
  for (const release of Object.keys(RELEASES)) buildRelease(release);
}, 600_000);

test.each(Object.keys(RELEASES).flatMap((release) => ORDERS.map((order) => [release, order])))(
  'a fleet that release %s made is upgraded in the order %s',
  async (release, order) => {
    const command = buildRelease(release);
    const box = daemonBox();
    const released = (...args) => start(process.execPath, [command, ...args], { cwd: box.dir }).ended;
    const [site, mail] = [await fleet(['a'], { box: { ...box, sysranger: released } }), await mailServer()];
    const daemon = countedDaemon(box);
    box.rules(`${promptMail(mail, 'restartgrace(1s) restartlimit(9, 1h)')} ${PULSE}
      Ruleset(s) collector(system) { Rule(once) { mail(ann) } }
      Ruleset(d) collector(daemon) { Rule { name(${daemon.name}) number(lt,1) restart(${daemon.script}) or mail(failed) } }`);
    await site.server();
    const launch = { agent: (options) => site.agent('a', options), evaluator: site.evaluator, notifier: site.notifier };
    const running = Object.fromEntries(Object.entries(launch).map(([role, one]) => [role, one({ command })]));
    const restarts = async () =>
      (await site.history('--action', 'restart')).filter(({ outcome }) => outcome === 'done').length;
    await expect.poll(restarts).toBe(1);
    await site.operator('silence', 'add', '--host', 'b', '--reason', 'from the last release');

    for (const [i, role] of order.split(' ').entries()) {
      running[role].kill('SIGTERM');
      await running[role].ended;
      running[role] = launch[role]({ command: COMMAND });
      await flowing(running.notifier);
      await daemon.kill();
      await expect.poll(restarts).toBe(i + 2);
      const [{ hosts }] = (await site.operator('status', '--json')).actions;
      expect(hosts).toMatchObject([{ name: 'a', rulesDiffer: false }]);
    }
    const operator = ['--json', '--nats', site.url, '--creds', site.credsOf('operator')];
    expect((await box.sysranger('silence', 'list', ...operator)).actions).toMatchObject([
      { reason: 'from the last release' },
    ]);
    expect((await box.sysranger('fleet', 'status', ...operator)).actions).toMatchObject([
      { problems: [], setAside: 0 },
    ]);
    expect([daemon.copies(), daemon.starts()]).toEqual([1, 4]);
    expect(mail.mails.map(({ rcpt }) => rcpt[0])).toEqual(['ann@example.org']);
    expect(mailsTo(mail, 'root')).toEqual([]);
    expect(await box.sysranger('fleet', 'renew', 'keys')).toMatchObject({ status: 0 });
  },
);
