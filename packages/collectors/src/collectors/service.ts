import { parseServiceName } from '@sysranger/grammar';
import { errorText, type Instance } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { patternsOf, wantedBy } from '../names.ts';
import { ProbeQueue } from '../probes/probe-queue.ts';

export const service: Collector = ({ clock }) => {
  const queue = new ProbeQueue(clock);
  return async ({ needs, settings, warn, isOnly }) => {
    const { probe } = await import('../probes/probe.ts');
    const hasCertificate = wantedBy(needs.certificates, 'literal');
    const wantsTime = needs.fields.has('time');
    const options = { clock, path: settings.path, wantsTime, onlyShowsTime: isOnly && !wantsTime };
    const names = patternsOf(needs.names);
    const probed = await queue.run(names, async (name, signal): Promise<Instance | undefined> => {
      try {
        const definition = needs.services.get(name.toLowerCase()) ?? parseServiceName(name);
        if (!definition) throw new Error('it does not name a service');
        const found = await probe(definition, { ...options, signal, wantsExpiry: hasCertificate(name) });
        return { name, up: found.error === null, number: Number(found.error === null), ...found };
      } catch (error) {
        if (signal.aborted) return undefined;
        warn(`cannot probe ${name}: ${errorText(error)}`);
        return { name };
      }
    });
    if (probed.size < names.length) warn('there was no time to probe every service; those left out go first next time');
    return names.map((name) => probed.get(name) ?? { name });
  };
};
