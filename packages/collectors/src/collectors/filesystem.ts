import { matcherFor, missingInstances } from '@sysranger/grammar';
import type { Instance } from '@sysranger/protocol';
import type { Collector } from '../collector.ts';
import { percent } from '../scan.ts';

export const filesystem: Collector =
  ({ source }) =>
  async ({ needs, warn }) => {
    const patterns = needs.names.flatMap((selection) => selection.patterns).filter(({ negated }) => !negated);
    const matchers = patterns.map(({ text }) => matcherFor('regex', text));
    const firstPaths = new Map<string, string>();
    // A filesystem that is mounted twice is one instance, unless a rule asks for the other path and not the first.
    const distinct = (await source.filesystems()).filter(({ identity, path }) => {
      const first = firstPaths.get(identity);
      if (first === undefined) firstPaths.set(identity, path);
      return (
        first === undefined ||
        needs.missing.includes(path) ||
        matchers.some((matches) => matches(path) && !matches(first))
      );
    });

    const measured: Instance[] = await Promise.all(
      distinct.map(async ({ path, device, type, readonly, usage }) => {
        const answer = await usage();
        const figures = answer === 'stale' ? null : answer;
        const { used = null, available = null, inodes = null, inodeCounts } = figures ?? {};
        if (used === null || available === null) warn(`cannot measure ${path}`);
        const pct =
          used === null || available === null || used + available === 0 ? null : percent(used, used + available);
        return {
          name: path,
          device,
          type,
          pct,
          size: used,
          free: available,
          inodes,
          ...(needs.fields.has('inodesused') && { inodesused: inodeCounts?.used ?? null }),
          ...(needs.fields.has('inodesfree') && { inodesfree: inodeCounts?.free ?? null }),
          readonly,
          stale: answer && answer === 'stale',
        };
      }),
    );
    const asked = missingInstances('filesystem', needs.missing, measured);
    // One that is not measured may still be mounted, as a squashfs is.
    return [...measured, ...asked.map((one) => ({ ...one, exists: source.isMounted(String(one.name)) }))];
  };
