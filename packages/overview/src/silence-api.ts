import { addSilence, endSilence, type Silence, storeAcks, takeBackAcks } from '@sysranger/actions';
import type { Overview } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';

/** Stands for the operator where a request does not say who made it. Only the console makes such requests. */
const CONSOLE = 'console';

export function silenceApi(
  store: Store<Silence>,
  status: Overview['status'],
): Pick<Overview, 'addSilence' | 'endSilence' | 'acknowledge'> {
  return {
    async acknowledge(ids, ack, undo = { by: CONSOLE, reason: '' }) {
      const { alerts } = await status();
      const wanted = alerts.filter(({ id }) => ids.includes(id));
      if (ack) await storeAcks(store, wanted, ack, new Set(alerts.map(({ id }) => id)));
      else await takeBackAcks(store, wanted, undo);
      return (await status()).alerts.filter(({ id }) => ids.includes(id));
    },
    addSilence: (request) => addSilence(store, request, Date.now()),
    endSilence: (id) => endSilence(store, id, Date.now(), CONSOLE),
  };
}
