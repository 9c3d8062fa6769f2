import { InputError } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';

export const fleet: Collector = () => {
  throw new InputError('the notifier makes the counts of the fleet collector, so a host has nothing to collect for it');
};
