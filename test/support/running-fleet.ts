import { existsSync, readdirSync, renameSync } from 'node:fs';
import { expect } from 'vitest';
import { daemonBox } from './daemons.ts';
import { cable, fleet, mailsTo, promptMail } from './nats.ts';
import { uniqueName } from './sandbox.ts';
import { mailServer } from './servers.ts';

/** A daemon that notes each of its starts. `copies` and `starts` count what really happened. */
export function countedDaemon(box) {
  const name = box.alias('/bin/sleep', uniqueName());
  const script = box.script(
    `start-${name}`,
    `echo started >> ${box.path(`${name}.starts`)}\n${box.path(name)} 3600 > /dev/null 2>&1 &`,
  );
  const pids = () => box.copies(`${box.path(name)} 3600`);
  return {
    ...{ name, script, pids },
    copies: () => pids().length,
    starts: () => box.read(`${name}.starts`).split('\n').length - 1,
    async kill() {
      const old = pids();
      for (const pid of old) process.kill(pid, 'SIGKILL');
      await expect.poll(() => pids().filter((pid) => old.includes(pid))).toEqual([]);
    },
  };
}

/** Writes a file in one step, so that no reader sees it half written. */
export function replaceFile(box, name, text) {
  renameSync(box.write(`${name}.new`, text), box.path(name));
  return box.path(name);
}

/** Waits until the notifier has acted on a snapshot of each of these hosts that was taken from now on. */
export async function flowing(notifier, hosts = ['a'], { skew = 0, timeout = 60_000 } = {}) {
  const now = Date.now() + skew;
  const heard = () => notifier.actions.filter(({ at, label }) => label === 'pulse' && Date.parse(at) > now);
  await expect.poll(() => hosts.filter((host) => !heard().some((one) => one.host === host)), { timeout }).toEqual([]);
}

/** A rule that fires in every snapshot, for `flowing`. */
export const PULSE = 'Ruleset(pulse) collector(system) { Rule(pulse) { log } }';

/** A fleet with the one host "a", whose agent has a cable that can be cut and a clock that can be moved. */
export async function runningFleet(rulesOf, settings = '', box = daemonBox()) {
  const site = await fleet(['a'], { box });
  const mail = await mailServer();
  const write = (rules, name = 'site.rules') => box.write(name, `${promptMail(mail, settings)}\n${PULSE}\n${rules}`);
  write(await rulesOf(box));
  const server = await site.server();
  const line = await cable(site.ports);
  let ahead = 0;
  const skew = box.write('skew', '0');
  const spooled = () => (existsSync(box.path('state-0/spool')) ? readdirSync(box.path('state-0/spool')).length : 0);
  const running = {
    ...{ site, box, mail, line, server, write },
    startAgent: (...flags) => site.agent('a', { via: line.url, skew, flags }),
    evaluator: site.evaluator(),
    notifier: site.notifier(),
    mails: (name) => mailsTo(mail, name),
    flowing: () => flowing(running.notifier, ['a'], { skew: ahead }),
    /** Waits for some cycles while the cable is cut. */
    someCycles: () => expect.poll(spooled).toBeGreaterThan(spooled() + 12),
    /** Moves the agent's clock, as though this many seconds had passed. */
    skip(seconds) {
      ahead += seconds * 1000;
      replaceFile(box, 'skew', String(ahead));
    },
  };
  running.agent = running.startAgent('--json');
  await running.flowing();
  return running;
}
