import { randomUUID } from 'node:crypto';
import { LiveMachine, NO_RULE, Throttles } from '@sysranger/actions';
import { InputError, type ThrottleView, throttlesFact } from '@sysranger/protocol';
import { type Log, overwrite, sleep, systemClock } from '@sysranger/runtime';
import { openOverview } from './open-overview.ts';
import type { StateOptions } from './options.ts';
import { isForFleet, openOperatorStores, openState } from './state.ts';
import { StateFolderBusy, stateFolder } from './state-directory.ts';
import { thisHost } from './this-host.ts';

/** A fleet's host hears of a release at its next host snapshot, and reports the result at the one after. */
const WAIT_MS = 90_000;
const POLL_MS = 250;

/** If no monitor has the state directory, as between two runs of `once`, this does its part. */
async function liftWithoutMonitor(folder: string, log: Log): Promise<void> {
  const reportTrouble = (_: string, text: string): void => {
    // An empty text only says that a trouble has ended.
    if (text) log.warn(text);
  };
  const state = await openState(folder, false, reportTrouble, log).catch((error) =>
    error instanceof StateFolderBusy ? undefined : Promise.reject(error),
  );
  if (!state) return;
  const machine = new LiveMachine(thisHost({}), systemClock);
  const throttles = new Throttles({
    ledger: state.repairs,
    resets: state.resets,
    clock: systemClock,
    machine,
    reportTrouble,
  });
  await throttles.idle();
  throttles.stop();
  for (const [host, record] of await state.hosts.list())
    await overwrite(state.hosts, host, () => ({
      ...record,
      facts: { ...record.facts, throttles: throttlesFact(throttles.list()) },
    }));
}

/** Lifts a user's throttles, on every host or on one. Says which of them have been seen to end, and which not yet. */
export async function releaseUser(
  user: string,
  options: StateOptions & { host?: string; by?: string },
  log: Log,
): Promise<{ lifted: ThrottleView[]; waiting: ThrottleView[] }> {
  const { overview } = await openOverview(options, 'read', log);
  const { throttles: all } = await overview.status();
  const wanted = all.filter((one) => one.user === user && (options.host ?? one.host) === one.host);
  if (wanted.length === 0)
    throw new InputError(
      `${user} is not throttled${options.host ? ` on ${options.host}` : ''}; "sysranger status" lists who is`,
    );

  const { resets } = await openOperatorStores(options, true, log);
  for (const { host, since } of wanted) {
    const release = { host, user, since: Date.parse(since) };
    await overwrite(resets, `${NO_RULE} ${host} ${user}`, () => ({
      rule: NO_RULE,
      id: randomUUID(),
      release,
      by: options.by,
      at: Date.now(),
    }));
  }
  if (!isForFleet(options)) await liftWithoutMonitor(stateFolder(options.stateDir), log);

  let waiting = wanted;
  for (const deadline = systemClock.elapsed() + WAIT_MS; waiting.length > 0 && systemClock.elapsed() < deadline; ) {
    await sleep(systemClock, POLL_MS);
    const { throttles } = await overview.status();
    waiting = wanted.filter(({ host, since }) =>
      throttles.some((one) => one.host === host && one.user === user && one.since === since),
    );
  }
  return { lifted: wanted.filter((one) => !waiting.includes(one)), waiting };
}
