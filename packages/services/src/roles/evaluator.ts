import { hostname } from 'node:os';
import { ServiceEvents } from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import { ANNOUNCE_MS, EvaluatorEntry, Link, NatsBus } from '@sysranger/bus/nats';
import { Evaluator } from '@sysranger/evaluator';
import { fleetStores } from '@sysranger/fleet';
import { type Program, programHash } from '@sysranger/grammar';
import { WORKER_FILE } from '@sysranger/pipeline';
import { TAKES_EVENTS } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { endTrouble, sleep, systemClock, Tasks, within } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import { openLink } from '../connect.ts';
import { openEndpoint } from '../endpoint.ts';
import type { ServiceOptions } from '../options.ts';
import type { Service } from '../service.ts';

/** How long stopping waits for the batches in progress. Any that are unfinished then go to another evaluator. */
const STOP_MS = 5000;
const REFUSING_MS = 15_000;
const REFUSED_TOPIC = 'evaluator is refused';

/** The report arrives only once the bus takes it, and so it speaks of the past. */
function describeFailure(refusal: string | undefined): string {
  if (refusal) return `this evaluator could not work, because ${refusal}`;
  return 'this evaluator could not reach the bus for a while. Any other evaluator that could reach it took over its work.';
}

/** In a fleet: applies the rules to the snapshots of any host. */
export async function startEvaluator(program: Program, options: ServiceOptions, log: Log): Promise<Service> {
  const { host = hostname(), workers } = options;
  const { link } = await openLink(options, 'evaluator', log);
  const troubles = new TroubleReporter(host, systemClock, log);
  const { reportTrouble } = troubles;
  const bus = new NatsBus(link, { host, reportTrouble, log });
  const { memory } = fleetStores(link, reportTrouble);
  const endpoint = await openEndpoint({ ...options, dryRun: false }, log);
  const onVerdict = endpoint?.metrics.watchVerdicts();
  endpoint?.metrics.watchBus(link);
  await endpoint?.start();
  let notifierTakesEvents = false;
  const service = new Evaluator(program, {
    onTick({ run }) {
      if (notifierTakesEvents || !run.endsWith(TAKES_EVENTS)) return;
      notifierTakesEvents = true;
      telling.start(events.flush());
    },
    onVerdict,
    bus,
    memory,
    reportTrouble,
    workers,
    workerFile: WORKER_FILE,
    log,
  });
  troubles.connect(bus);
  const events = new ServiceEvents({
    name: 'evaluator',
    clock: systemClock,
    ledger: new Ledger(),
    send: (event) => bus.publish('troubles', { host, event }),
    canSend: () => notifierTakesEvents,
  });
  // An event that cannot be sent goes with the next one.
  const telling = new Tasks(() => {});
  telling.start(events.started(program));
  const entry = new EvaluatorEntry(link, host);
  const stopping = Link.signal();
  let rules = programHash(program);
  const keepAnnouncing = async (): Promise<void> => {
    await entry.removeDead();
    while (!stopping.signal.aborted) {
      await entry.announce(rules);
      await sleep(systemClock, ANNOUNCE_MS, stopping.signal);
    }
    await entry.remove();
  };
  // The link retries each request, so this fails only when the link is closed.
  telling.start(keepAnnouncing());
  // The notifier sees only that snapshots wait. If the stream of reports still works, this tells it why.
  const watching = setInterval(() => {
    if (!link.up) return;
    if (link.problem(REFUSING_MS)) reportTrouble(REFUSED_TOPIC, describeFailure(link.refusal(REFUSING_MS)));
    else if (!link.problem(0)) endTrouble(reportTrouble, REFUSED_TOPIC);
  }, REFUSING_MS / 3);
  return {
    activity: 'evaluating',
    reportTrouble,
    async reload(next) {
      await service.reload(next);
      rules = programHash(next);
      troubles.noteRulesLoaded();
      telling.start(events.reloaded(next));
    },
    problem: () => link.problem(),
    async stop() {
      clearInterval(watching);
      stopping.abort();
      telling.start(events.stopped());
      await within(
        systemClock,
        STOP_MS,
        Promise.all([service.stop(), troubles.disconnect(), link.up && telling.idle()]),
      );
      endpoint?.stop();
      await link.close();
    },
  };
}
