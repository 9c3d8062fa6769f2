import { parseServiceName } from '@sysranger/grammar';
import { errorText, type Instance } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { patternsOf, wantedBy } from '../names.ts';

export const service: Collector =
  () =>
  ({ needs, settings, warn }) => {
    const hasCertificate = wantedBy(needs.certificates, 'literal');
    return Promise.all(
      patternsOf(needs.names).map(async (name): Promise<Instance> => {
        try {
          const definition = needs.services.get(name.toLowerCase()) ?? parseServiceName(name);
          if (!definition) throw new Error('it does not name a service');
          const { probe } = await import('../probes/probe.ts');
          const found = await probe(definition, { path: settings.path, wantsExpiry: hasCertificate(name) });
          return { name, up: found.error === null, number: Number(found.error === null), ...found };
        } catch (error) {
          warn(`cannot probe ${name}: ${errorText(error)}`);
          return { name };
        }
      }),
    );
  };
