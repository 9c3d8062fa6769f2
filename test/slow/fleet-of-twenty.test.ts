import { expect, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { crash, fleet, mailsTo, promptMail } from '../support/nats.ts';
import { countedDaemon, flowing, PULSE } from '../support/running-fleet.ts';
import { start } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';
import { timedRepairs } from '../support/timed-repairs.ts';

const numbered = (prefix, count) =>
  Array.from({ length: count }, (_, i) => `${prefix}${String(i + 1).padStart(2, '0')}`);
const [NODES, WEB] = [numbered('node', 9), numbered('www', 10)];
const HOSTS = [...NODES, ...WEB, 'ctl1'];
const LONG = { timeout: 240_000, interval: 250 };

function optionsOf(host) {
  if (NODES.includes(host)) return 'rack=a\nbatch\n';
  return WEB.includes(host) ? 'rack=b\nrole=web\n' : 'rack=c\n';
}

// All the agents see this machine's processes. So each rule has one branch for each host, with names of that host's own.
test('20 agents: a shared fault, a mistaken rule and a dead rack', { timeout: 900_000 }, async () => {
  const [site, mail] = [await fleet(HOSTS, { box: daemonBox() }), await mailServer()];
  const { box } = site;
  const restarts = timedRepairs(box);
  const daemons = new Map(WEB.map((host) => [host, countedDaemon(box)]));
  const victims = new Map();
  for (const host of HOSTS) victims.set(host, await box.sleeper());
  const restartOn = ([host, { name, script }]) =>
    `{ host(${host}) name(${name}) number(lt,1) restart(${box.script(`restart-${host}`, `${restarts.line(host)}; exec ${script}`)}) }`;
  const controller = (what) => box.script(what, `echo ${what} $1 >> ${box.path('controller.log')}`);
  const controlled = (what) => (box.read('controller.log').match(new RegExp(`(?<=^${what} ).*`, 'gm')) ?? []).sort();
  box.rules(`${promptMail(mail, 'settle(4s) fleetlimit(15%, 10m)').replace('300ms', '2s')} ${PULSE}
    Contact(ops) { page(pager) }
    Ruleset(web) collector(daemon) option(role=web) { Rule(site) { atmost(1) { ${[...daemons].map(restartOn).join(' or ')} } } }
    Ruleset(mistake) collector(process) {
      Rule(cull) { test(-e ${box.path('armed')}) { ${[...victims].map(([host, { name }]) => `{ host(${host}) name(${name}) }`).join(' or ')} } kill }
    }
    Ruleset(hosts) collector(host) {
      Rule(stopped) { silent(gt,10s) unless(rack) page(ops) continue }
      Rule(drain) { option(batch) silent(gt,14s) atmost(50%) via(ctl1) run(${controller('drain')}, $host) or page(ops)
                    recovered run(${controller('resume')}, $host) }
    }
    Ruleset(racks) collector(fleet) per(rack) { Rule(rack) { name(stopped) pct(ge,50) page(ops) } }`);
  const startAgent = (host) => {
    const options = box.write(`${host}.options`, optionsOf(host));
    return site.agent(host, {
      rules: box.write(`${host}.rules`, `config { optsfile(${options}) }\nInclude(site.rules)`),
    });
  };
  const status = async () => (await site.operator('status', '--json')).actions[0];
  for (const { script } of daemons.values()) await start(script, [], { stdio: 'ignore' }).ended;
  await site.server();
  site.evaluator();
  let notifier = site.notifier();
  const agents = new Map(HOSTS.map((host) => [host, startAgent(host)]));
  await flowing(notifier, HOSTS, { timeout: 120_000 });
  expect(restarts.hosts()).toEqual([]);

  // Every web host loses its daemon at once, and the notifier is killed part-way.
  await Promise.all([...daemons.values()].map((daemon) => daemon.kill()));
  await expect
    .poll(async () => (await site.operator('status')).stdout, LONG)
    .toMatch(/site +atmost\(1\) +www\d\d .*waits, and is next; then www/);
  await expect.poll(() => restarts.hosts().length, LONG).toBeGreaterThan(3);
  await crash(notifier);
  notifier = site.notifier();
  await expect.poll(() => [...daemons.values()].map((daemon) => daemon.copies()), LONG).toEqual(WEB.map(() => 1));
  expect([restarts.hosts().sort(), restarts.mostAtOnce()]).toEqual([WEB, 1]);

  // A rule would kill on all 20 hosts.
  const killed = () => [...victims.values()].filter(({ running }) => !running).length;
  box.write('armed', '');
  await expect
    .poll(() => mailsTo(mail, 'root').join(), LONG)
    .toContain('cull has been stopped by fleetlimit(15%, 10m)');
  await flowing(notifier, HOSTS);
  await flowing(notifier, HOSTS);
  expect([killed(), (await status()).stopped.length]).toEqual([3, 1]);
  expect((await site.operator('reset', 'cull')).status).toBe(0);
  await expect.poll(killed, LONG).toBe(6);
  await expect.poll(async () => (await status()).stopped.length, LONG).toBe(1);

  // A rack loses power, and gets it back.
  await Promise.all(NODES.map((host) => crash(agents.get(host))));
  await expect.poll(() => controlled('drain'), LONG).toEqual(NODES);
  expect(agents.get('ctl1').stdout.match(/hosts\/drain: node\d\d: done/g)).toHaveLength(NODES.length);
  for (const host of NODES) startAgent(host);
  await expect.poll(() => controlled('resume'), LONG).toEqual(NODES);
  await expect.poll(async () => (await status()).turns, LONG).toEqual([]);
  expect(controlled('drain')).toEqual(NODES);
  const pages = mailsTo(mail, 'pager');
  console.log(pages.join());
  expect(pages).toEqual([expect.stringMatching(/In rack a, \d of 9 hosts have stopped reporting/)]);
  expect([killed(), (await site.status()).setAside]).toEqual([6, 0]);
});
