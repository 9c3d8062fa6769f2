import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { cable, crash, fleet, promptMail } from '../support/nats.ts';
import { fate, seeded } from '../support/sandbox.ts';
import { mailServer } from '../support/servers.ts';

const SEED = Number(process.env.SEED ?? 1);
const HOSTS = ['a', 'b', 'c'];
const EVENTS = 48;
const LONG_WAITS = { timeout: 150_000, interval: 250 };

// An event is one byte added to a file of its own. Its rule fires in exactly one snapshot, by the evaluators' memory of
// the one before, so a snapshot, a memory, a verdict or a notice that is lost anywhere is never made good by a later one.

test(`every event is accounted for through crashes and cut connections (SEED=${SEED})`, {
  timeout: 420_000,
}, async () => {
  const random = seeded(SEED * 7919);
  const pick = (count) => Math.floor(random() * count);
  const [site, mail] = [await fleet(HOSTS, { size: 3 }), await mailServer()];
  const { box } = site;
  const fix = box.script('fix', `echo "$1" >> ${box.path('repairs')}`);
  const events = Array.from({ length: EVENTS }, (_, i) => ({
    id: `e${i}`,
    host: HOSTS[i % HOSTS.length],
    path: box.write(`events/e${i}`, ''),
  }));
  const rule = ({ id, host, path }, i) =>
    `Rule(${id}) { host(${host}) name(${path}) ${i % 2 ? 'changed' : 'size(+1)'} [restart(${fix} ${id})] mail(${id}) }`;
  box.rules(`${promptMail(mail, 'restartgrace(0s) restartlimit(100, 1h)')}
    Ruleset(events) collector(file) every(500ms) { ${events.map(rule).join('\n')} Rule { name(${events[0].path}) log } }
    Ruleset(hosts) collector(host) every(5s) { Rule { silent(gt, 1h) log } }`);

  /** A process that can be crashed and started again, with a cable of its own. */
  const member = async (launch) => {
    const line = await cable(site.ports);
    const one = { line, lives: [], start: () => one.lives.unshift(launch({ via: line.url })) };
    one.start();
    return one;
  };
  const servers = await Promise.all([0, 1, 2].map(site.server));
  const agents = await Promise.all(HOSTS.map((host) => member((options) => site.agent(host, options))));
  const evaluators = await Promise.all([0, 1, 2].map(() => member(site.evaluator)));
  const notifiers = await Promise.all(
    [0, 1].map((i) => member((options) => site.notifier({ ...options, flags: ['--host', `n${i}`] }))),
  );
  const printed = () => notifiers.flatMap(({ lives }) => lives.flatMap(({ actions }) => actions));
  const flowing = async () => {
    const now = Date.now();
    const current = () =>
      new Set(
        printed()
          .filter(({ at }) => Date.parse(at) > now)
          .map(({ host }) => host),
      ).size;
    await expect.poll(current, LONG_WAITS).toBe(HOSTS.length);
  };
  const active = async () => notifiers[Number((await site.status()).notifier.host[1])];
  await flowing();
  expect(new Set((await site.status()).streams.map(({ replicas }) => replicas))).toEqual(new Set([3]));

  // Each fault returns what undoes it.
  const kill = (one) => crash(one.lives[0]).then(() => one.start);
  const cut = ({ line }) => line.cut() ?? line.mend;
  const faults = [
    () => kill(agents[pick(3)]),
    () => kill(evaluators[pick(3)]),
    async () => kill(await active()),
    async () => {
      const i = pick(3);
      await crash(servers[i]);
      return async () => {
        await flowing(); // On two servers of three.
        servers[i] = await site.server(i);
      };
    },
    () => cut(agents[pick(3)]),
    async () => cut(await active()),
  ];

  const waiting = [...events];
  const inject = async (count) => {
    for (const { path } of waiting.splice(0, count)) {
      appendFileSync(path, 'x');
      await new Promise((resolve) => setTimeout(resolve, pick(500)));
    }
  };
  const share = EVENTS / faults.length / 2;
  while (faults.length > 0) {
    await inject(share);
    const undo = await faults.splice(pick(faults.length), 1)[0]();
    await inject(share);
    await undo();
    await flowing();
  }

  const messageIds = (id) =>
    new Set(mail.mails.filter(({ rcpt }) => rcpt[0] === `${id}@example.org`).map(({ messageId }) => messageId));
  await expect
    .poll(() => events.filter(({ id }) => messageIds(id).size === 0).map(({ id }) => id), LONG_WAITS)
    .toEqual([]);
  const history = await site.history('--action', 'restart');
  const ran = box.read('repairs').split('\n');
  const accounts = events.map(({ id }) => ({
    id,
    messages: messageIds(id).size,
    runs: ran.filter((line) => line === id).length,
    reported: [...new Set(history.filter(({ label }) => label === id).map(fate))].join(),
  }));
  const isSound = ({ messages, runs, reported }) =>
    messages === 1 &&
    (reported === 'restart done' ? runs === 1 : runs <= 1 && /^restart (interrupted|held expired)$/.test(reported));
  expect(accounts.filter((account) => !isSound(account))).toEqual([]);
  expect(accounts.filter(({ reported }) => reported === 'restart done').length).toBeGreaterThan(EVENTS / 2);
  expect([...agents, ...evaluators, ...notifiers].filter(({ lives }) => !lives[0].running)).toEqual([]);
});
