import { expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { bearableLimits } from '../src/systemd/slice-limits.ts';

const SLICE = '/user.slice/user-1000.slice';
const M = 2 ** 20;

/** The limit that each renewal of a throttle sets, given what it asks for and the tasks that the user has by then. */
function limitsOnTasks(...renewals) {
  const box = sandbox();
  const applied = [];
  for (const { asked = 200, held } of renewals) {
    box.write(`sys/fs/cgroup${SLICE}/pids.current`, `${held}\n`);
    const wanted = { tasks: asked };
    applied.push({ wanted, limits: bearableLimits(SLICE, wanted, applied.at(-1), box.dir) });
  }
  return applied.map(({ limits }) => limits.tasks);
}

test('a limit on tasks leaves room for a login', () => {
  expect([230, 195, 50].flatMap((held) => limitsOnTasks({ held }))).toEqual([250, 215, 200]);
  expect(bearableLimits(SLICE, { tasks: 200, cpu: 50 }, undefined, sandbox().dir)).toEqual({ tasks: 200, cpu: 50 });
});

test('a fork storm that takes the room gets no more, even if another rule asks for another limit', () => {
  const storm = [{ held: 230 }, { held: 250 }, { held: 250, asked: 100 }, { held: 250 }];
  expect(limitsOnTasks(...storm)).toEqual([250, 250, 250, 250]);
  expect(limitsOnTasks({ held: 50 }, { held: 200 })).toEqual([200, 200]);
});

test('the limit follows the tasks down to what was asked for, in steps, and does not rise again', () => {
  const renewals = [5000, 4990, 1000, 1020, 100, 200].map((held) => ({ held }));
  expect(limitsOnTasks(...renewals)).toEqual([5020, 5020, 1020, 1020, 200, 200]);
});

test('when the tighter of two rules lets go, the limit is that of the other', () => {
  expect(limitsOnTasks({ held: 230 }, { held: 250, asked: 1000 })).toEqual([250, 1000]);
});

test("a limit on memory is a tenth above what the user holds, without the kernel's caches, and then stays", () => {
  const box = sandbox();
  const stat = `active_file ${2000 * M}\ninactive_file ${1000 * M}\nfile_mapped 0\nslab_reclaimable ${500 * M}\n`;
  box.write(`sys/fs/cgroup${SLICE}/memory.stat`, stat);
  box.write(`sys/fs/cgroup${SLICE}/memory.current`, `${3595 * M}\n`);
  const wanted = { memory: 50 * M };
  const limits = bearableLimits(SLICE, wanted, undefined, box.dir);
  expect(limits).toEqual({ memory: 105 * M });
  box.write(`sys/fs/cgroup${SLICE}/memory.current`, `${3605 * M}\n`);
  expect(bearableLimits(SLICE, wanted, { wanted, limits }, box.dir)).toEqual(limits);
});
