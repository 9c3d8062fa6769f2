import { newOperatorEvents, recordOfEvent, ServiceEvents } from '@sysranger/actions';
import { Interrupted, type Link } from '@sysranger/bus/nats';
import { fleetStores, HistoryWriter, type NotifierService } from '@sysranger/fleet';
import type { Program } from '@sysranger/grammar';
import { errorText } from '@sysranger/protocol';
import { systemClock, within } from '@sysranger/runtime';
import { Ledger } from '@sysranger/state';
import { reviewOften } from './review-often.ts';

/** A notifier that is stopping waits this long at most for its last events to be stored. */
const STOP_MS = 1000;

export interface NotifierEvents {
  reloaded(program: Program): Promise<void>;
  /** Call it while the notifier is still active. */
  stop(): Promise<void>;
}

/** Writes a notifier's start, reloads and stop to the fleet's history and, while it is active, what operators do. */
export async function startNotifierEvents(
  program: Program,
  service: NotifierService,
  link: Link,
  host: string,
): Promise<NotifierEvents> {
  const onError = (error: unknown): void => {
    if (!(error instanceof Interrupted))
      service.reportTrouble('history cannot be written', `the history is missing some events: ${errorText(error)}`);
  };
  const history = new HistoryWriter(link, onError);
  const stores = fleetStores(link, service.reportTrouble);
  const events = new ServiceEvents({
    name: 'notifier',
    clock: systemClock,
    ledger: new Ledger(),
    send: (event) => history.add([recordOfEvent(host, event)]),
  });
  await events.started(program);
  const review = async (): Promise<void> => {
    const { ledger } = service;
    if (!ledger) return;
    const records = await newOperatorEvents(stores, ledger, systemClock.now());
    // If another notifier has taken over meanwhile, it finds the same events.
    if (records.length > 0 && service.ledger === ledger) history.add(records);
  };
  const endReviews = reviewOften(systemClock, review, onError);
  return {
    reloaded: (next) => events.reloaded(next),
    async stop() {
      const written = Promise.all([endReviews(), events.stopped()]).then(history.written);
      if (link.up) await within(systemClock, STOP_MS, written);
    },
  };
}
