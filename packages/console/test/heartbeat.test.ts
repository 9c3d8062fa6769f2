import { expect, test } from 'vitest';
import { MINUTE } from '../../../test/support/rig.ts';
import { webServer } from '../../../test/support/servers.ts';
import { ManualClock } from '../../runtime/src/index.ts';
import { keepPinging, ServiceMetrics } from '../src/index.ts';

test('the heartbeat stops when snapshots do, or when notices cannot go', async () => {
  const [clock, watcher, warnings] = [new ManualClock(), await webServer(), []];
  const metrics = new ServiceMetrics(clock);
  const onCycle = metrics.watchCycles();
  const outbox = [];
  metrics.watchNotifier(() => ({ alerts: 0, outbox }));
  const cycle = (failed) => onCycle({ collector: 'system', took: 0, every: 30, failed });
  cycle(false);
  await clock.advance(MINUTE);
  expect(metrics.problems()).toEqual([]);
  cycle(true);
  await clock.advance(MINUTE);
  expect(metrics.problems()).toEqual(['no snapshot has been taken for 2m']);

  outbox.push(
    { to: 'ops', notices: 1, since: 'then', state: 'unsent' },
    { to: 'ann', notices: 1, since: 'then', state: 'limited' },
  );
  void keepPinging(watcher.url, () => metrics.problems(), { clock, log: { warn: (text) => warnings.push(text) } });
  await clock.advance(12 * MINUTE);
  cycle(false);
  await clock.advance(MINUTE);
  expect([watcher.requests, warnings]).toEqual([
    [],
    [expect.stringContaining('withheld: no snapshot'), expect.stringContaining('notices for ops cannot')],
  ]);
  outbox.shift();
  cycle(false);
  await clock.advance(MINUTE);
  await expect.poll(() => watcher.requests).toHaveLength(1);
});
