import { addSilence, endSilence, type Silence, storeAcks } from '@sysranger/actions';
import type { Overview } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';

export function silenceApi(
  store: Store<Silence>,
  status: Overview['status'],
): Pick<Overview, 'addSilence' | 'endSilence' | 'acknowledge'> {
  return {
    async acknowledge(ids, ack) {
      const open = new Set((await status()).alerts.map(({ id }) => id));
      await storeAcks(
        store,
        ids.filter((id) => open.has(id)),
        ack,
        open,
      );
      return (await status()).alerts.filter(({ id }) => ids.includes(id));
    },
    addSilence: (request) => addSilence(store, request, Date.now()),
    endSilence: (id) => endSilence(store, id, Date.now()),
  };
}
