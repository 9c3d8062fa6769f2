import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { daemonBox } from '../support/daemons.ts';
import { cable, crash, fleet, promptMail } from '../support/nats.ts';
import { countedDaemon, PULSE, replaceFile } from '../support/running-fleet.ts';
import { seeded } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';
import { timedRepairs } from '../support/timed-repairs.ts';

const SEED = Number(process.env.SEED ?? 1);
const FAULTS = Number(process.env.FAULTS ?? 40);
const FAULTS_PER_ROUND = 20;
const HOSTS = ['a', 'b', 'c'];
const LONG_WAITS = { timeout: 180_000, interval: 100 };

// Faults begin and end at random, up to three at once. Meanwhile each host's daemon is killed whenever it runs, and lines
// are added to its log. A round ends with a check that the fleet has caught up.

test(`daemons and notices are accounted for through ${FAULTS} overlapping faults (SEED=${SEED})`, {
  timeout: 700_000 + FAULTS * 6000,
}, async () => {
  const random = seeded(SEED * 7919);
  const pick = (count) => Math.floor(random() * count);
  const [site, mail] = [await fleet(HOSTS, { box: daemonBox() }), await mailServer()];
  const { box } = site;
  const hosts = HOSTS.map((name) => ({
    name,
    daemon: countedDaemon(box),
    log: box.write(`${name}.log`, ''),
    skew: box.write(`${name}.skew`, '0'),
    ahead: 0,
    deaths: 1, // It is not running at first.
    lines: 0,
  }));
  const daemonRule = ({ name, daemon }) =>
    `Rule { host(${name}) name(${daemon.name}) number(lt,1) restart(${daemon.script}) or mail(failed) }`;
  const logRule = ({ name, log }) => `Rule { host(${name}) name(${log}) match(event) mail(lines) }`;
  // Two rules under budgets. One repairs each host that has a flag, and the other is a mistake that fires everywhere.
  const turns = timedRepairs(box);
  const flagOf = (name) => box.path(`flag-${name}`);
  const flags = HOSTS.map((name) => `{ host(${name}) test(-e ${flagOf(name)}) }`).join(' or ');
  const slowRepair = box.script('slow-repair', `${turns.line('$1')}; rm -f ${flagOf('$1')}`);
  const mistake = box.script('mistake', `echo $1 >> ${box.path('mistakes')}`);
  box.rules(`${promptMail(mail, 'standalone(2s, restart) fleetlimit(2, 1d) restartgrace(1s) restartlimit(100000, 1h) repeat(0s)').replace('1000, 1h', '1000000, 1h').replace('300ms', '500ms')}
    ${PULSE}
    Ruleset(daemons) collector(daemon) { ${hosts.map(daemonRule).join('\n')} }
    Ruleset(rolling) collector(system) { Rule { ${flags} atmost(1) run(${slowRepair}, $host) } }
    Ruleset(mistake) collector(system) { Rule { test(-e ${box.path('armed')}) run(${mistake}, $host) } }
    Ruleset(logs) collector(file) { ${hosts.map(logRule).join('\n')} }`);

  const member = async (launch) => {
    const line = await cable(site.ports);
    const one = { line, lives: [], start: () => void one.lives.unshift(launch({ via: line.url })) };
    one.start();
    return one;
  };
  let server = await site.server();
  const agents = await Promise.all(
    hosts.map(({ name, skew }) => member((options) => site.agent(name, { ...options, skew }))),
  );
  const evaluators = await Promise.all([0, 1].map(() => member(site.evaluator)));
  const notifiers = await Promise.all(
    [0, 1].map((i) => member((options) => site.notifier({ ...options, flags: ['--host', `n${i}`] }))),
  );
  const latestPulse = (name) => {
    const lines = notifiers.flatMap(({ lives }) => lives[0].stdout.slice(-20_000).split('\n').slice(1, -1));
    const pulses = lines
      .map((line) => JSON.parse(line))
      .filter(({ host, label }) => host === name && label === 'pulse');
    return Math.max(...pulses.map(({ at }) => Date.parse(at)));
  };
  const caughtUp = async () => {
    const now = Date.now();
    const isBehind = ({ name, ahead, daemon }) => latestPulse(name) < now + ahead || daemon.copies() === 0;
    await expect.poll(() => hosts.filter(isBehind).map(({ name }) => name), LONG_WAITS).toEqual([]);
  };
  await caughtUp();

  let mostCopies = 0;
  const counting = setInterval(() => {
    for (const host of hosts) {
      const copies = host.daemon.copies();
      mostCopies = Math.max(mostCopies, copies);
      host.upSince = copies === 0 ? undefined : (host.upSince ?? Date.now());
    }
  }, 200);
  onTestFinished(() => clearInterval(counting));

  // Each fault has the part that it takes away, and returns what undoes it.
  const kill = (one) => [one, () => crash(one.lives[0]).then(() => one.start)];
  const stop = (one) => [one, () => one.lives[0].kill('SIGTERM') && one.lives[0].ended.then(() => one.start)];
  const cut = (one) => [one, () => one.line.cut() ?? one.line.mend];
  const freeze = (one) => [one, () => one.lives[0].kill('SIGSTOP') && (() => one.lives[0].kill('SIGCONT'))];
  const any = (list) => list[pick(list.length)];
  const kinds = {
    'agent killed': () => kill(any(agents)),
    'agent cut off': () => cut(any(agents)),
    'evaluator killed': () => kill(any(evaluators)),
    'evaluator frozen': () => freeze(any(evaluators)),
    'notifier killed': () => kill(any(notifiers)),
    'notifier stopped': () => stop(any(notifiers)),
    'notifier frozen': () => freeze(any(notifiers)),
    'notifier cut off': () => cut(any(notifiers)),
    'server killed': () => ['server', () => crash(server).then(() => async () => (server = await site.server()))],
    'store full': () => ['server', fillStore],
    'long outage': () => {
      const i = pick(hosts.length);
      return [agents[i], () => longOutage(hosts[i], agents[i])];
    },
  };
  async function fillStore() {
    // The server reads the account's limit again on SIGHUP, and the streams already hold more than this.
    const limit = async (text) => {
      const reloads = () => server.stderr.split('Reloaded server configuration').length;
      const before = reloads();
      box.write('fleet/accounts.conf', box.read('fleet/accounts.conf').replace(/jetstream.*/, text));
      server.kill('SIGHUP');
      await expect.poll(reloads).toBe(before + 1);
    };
    await limit('jetstream { max_file: 1K }');
    return () => limit('jetstream: enabled');
  }
  /** The host is cut off for long enough to go standalone, and its clock says that it was ten minutes. */
  async function longOutage(host, { line }) {
    line.cut();
    await expect.poll(() => hasSettled(host), LONG_WAITS).toBe(true);
    await disturb(host);
    await expect.poll(host.daemon.copies, LONG_WAITS).toBe(1);
    host.ahead += 600_000;
    replaceFile(box, `${host.name}.skew`, String(host.ahead));
    return line.mend;
  }
  /** A daemon that is killed while its restart is still being checked would make that restart fail, and rightly so. */
  const hasSettled = ({ upSince = Infinity }) => Date.now() - upSince > 2500;
  async function disturb(host) {
    appendFileSync(host.log, `event ${host.name}${++host.lines};\n`);
    if (!hasSettled(host)) return;
    await host.daemon.kill();
    host.upSince = undefined;
    host.deaths++;
  }

  const counts = {};
  const active = [];
  for (let made = 0; made < FAULTS; ) {
    const [kind, choose] = any(Object.entries(kinds));
    const [part, begin] = choose();
    if (active.some((fault) => fault.part === part)) continue;
    active.push({ part, undo: await begin() });
    counts[kind] = (counts[kind] ?? 0) + 1;
    if (pick(2) === 0) await disturb(any(hosts));
    if (pick(4) === 0) for (const name of HOSTS) box.write(`flag-${name}`, '');
    if (made === Math.floor(FAULTS / 3)) box.write('armed', '');
    await pause(pick(600));
    const endsRound = ++made % FAULTS_PER_ROUND === 0 || made === FAULTS;
    while (active.length > (endsRound ? 0 : 2)) await active.splice(pick(active.length), 1)[0].undo();
    if (endsRound) await caughtUp();
  }

  // A message that was on its way when its notifier died may come again, with the same Message-ID.
  const mailed = (name) => [
    ...new Map(
      mail.mails.filter(({ rcpt }) => rcpt[0] === `${name}@example.org`).map((one) => [one.messageId, one.text]),
    ).values(),
  ];
  const timesTold = () => {
    const told = mailed('lines').flatMap((text) => [...new Set(text.match(/event \w+;/g))]);
    return hosts.flatMap(({ name, lines }) =>
      Array.from({ length: lines }, (_, i) => [
        `${name}${i + 1}`,
        told.filter((one) => one === `event ${name}${i + 1};`).length,
      ]),
    );
  };
  await expect.poll(() => timesTold().filter(([, times]) => times === 0), { timeout: 30_000 }).toEqual([]);
  let [history, accounts] = [[], []];
  const unaccounted = async () => {
    history = await site.history('--action', 'restart');
    const count = (host, ...outcomes) =>
      new Set(history.filter((one) => one.host === host && outcomes.includes(one.outcome)).map(({ at }) => at)).size;
    accounts = hosts.map(({ name, daemon, deaths }) => ({
      ...{ name, deaths, starts: daemon.starts(), copies: daemon.copies() },
      done: count(name, 'done'),
      cutShort: count(name, 'interrupted', 'failed'),
    }));
    return accounts.filter(({ starts, done, cutShort }) => done > starts || done + cutShort < starts);
  };
  await expect.poll(unaccounted, { timeout: 60_000, interval: 1000 }).toEqual([]);
  const unrepaired = () => HOSTS.filter((name) => existsSync(flagOf(name)));
  await expect.poll(unrepaired, { timeout: 400_000, interval: 500 }).toEqual([]);
  const mistaken = new Set(box.read('mistakes').split('\n').slice(0, -1));
  console.log(`${turns.hosts().length} repairs took turns, and the mistaken rule reached ${mistaken.size} hosts.`);
  expect([turns.mostAtOnce(), mistaken.size <= 2]).toEqual([1, true]);
  expect(mailed('root').join()).toContain('has been stopped by fleetlimit');
  const standalone = history.filter(({ detail }) => detail?.includes('(standalone)')).length;
  console.table(counts);
  console.table(accounts);
  console.log(`${standalone} restarts were made standalone, and ${timesTold().length} log lines were told.`);

  expect(accounts.filter(({ deaths, starts, copies }) => starts !== deaths || copies !== 1)).toEqual([]);
  expect([mostCopies, timesTold().filter(([, times]) => times > 1)]).toEqual([1, []]);
  expect(history.filter(({ held }) => held === 'expired')).toEqual([]);
  expect(standalone).toBeGreaterThan(0);
  expect(mailed('root').filter((text) => /has lost|retention|never arrived|two or more|restored/.test(text))).toEqual(
    [],
  );
  expect((await site.status()).setAside).toBe(0);
  expect([...agents, ...evaluators, ...notifiers].filter(({ lives }) => !lives[0].running)).toEqual([]);
});
