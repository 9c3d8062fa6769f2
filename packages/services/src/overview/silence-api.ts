import { addSilence, type Silence } from '@sysranger/actions';
import type { Overview } from '@sysranger/protocol';
import type { Store } from '@sysranger/runtime';

export function silenceApi(store: Store<Silence>): Pick<Overview, 'addSilence' | 'endSilence'> {
  return {
    addSilence: (request) => addSilence(store, request, Date.now()),
    async endSilence(id) {
      const exists = (await store.list()).has(id);
      if (exists) await store.delete(id);
      return exists;
    },
  };
}
