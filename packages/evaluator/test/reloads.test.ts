import { describe, expect, test } from 'vitest';
import { MINUTE, proc, rig, ruleset } from '../../../test/support/rig.ts';

describe('timers and strikes', () => {
  test('survive a reload that moves their rule, however the snapshot is split', async () => {
    const rule = 'cpu(gt,90) for(1m) strikes(eq,2,1h) log';
    const { feed, reload } = await rig(ruleset('process', rule), { maxBatchBytes: 100 });
    const crowd = (cpu) => Array.from({ length: 30 }, (_, i) => proc(100 + i, { cpu }));
    const fired = [];
    for (const [minute, cpu] of [99, 99, 0, 99, 99, 99].entries()) {
      await reload(`${'\n'.repeat(minute)}${ruleset('process', `name(other${minute})`, rule)}`);
      fired.push((await feed(minute * MINUTE, 'process', crowd(cpu), { every: 60 })).length);
    }
    expect(fired).toEqual([0, 0, 0, 0, 30, 30]);
  });
});
