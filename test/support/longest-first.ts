import { relative } from 'node:path';
import { BaseSequencer } from 'vitest/node';

/** The files that take longest, roughly in order. Add any that takes more than about 20 seconds. */
const LONGEST = [
  'fleet/outages',
  'notices/storms',
  'repairs/daemons',
  'notices/durability',
  'fleet/faults',
  'packaging/npm',
  'compatibility/released',
  'fleet/services',
  'fleet/shared-bus',
  'repairs/processes',
  'collectors/protocol-probes',
  'fleet/silent-hosts',
  'commands/recording',
  'importers/monit-side-by-side',
  'console/page',
  'notices/channels',
  'monitor/simulation',
  'notices/alert-services',
  'repairs/hogs',
  'fleet/security',
  'importers/monit-damaged',
  'collectors/logrotate',
  'properties/damage-and-histories',
  'fleet/guide',
  'packaging/deb',
].map((name) => `test/${name}.test.ts`);

/**
 * Starts the longest files first and the unit tests last, so that no core is idle at the end. On a fresh clone vitest
 * would go by the size of each file, and some of the slowest are among the smallest.
 */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rankOf = ({ moduleId }) => {
      const path = relative(this.ctx.config.root, moduleId);
      if (LONGEST.includes(path)) return LONGEST.indexOf(path);
      if (path.startsWith('test/slow/')) return -1;
      return path.startsWith('test/') ? LONGEST.length : LONGEST.length + 1;
    };
    return (await super.sort(files)).sort((a, b) => rankOf(a) - rankOf(b));
  }
}
