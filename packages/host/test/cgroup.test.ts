import { expect, test } from 'vitest';
import { sandbox } from '../../../test/support/sandbox.ts';
import { cgroupMemory, niceScopeOf } from '../src/systemd/cgroup.ts';

const M = 2 ** 20;
const UNIT = '/system.slice/backup.service';

const statOf = (counters) =>
  Object.entries(counters)
    .map(([name, megabytes]) => `${name} ${megabytes * M}\n`)
    .join('');

test('the size of a unit leaves out the files that it has read, under cgroup v2', () => {
  const box = sandbox();
  box.write(`sys/fs/cgroup${UNIT}/memory.stat`, statOf({ anon: 16, file: 3072, file_mapped: 4, anon_thp: 2 }));
  expect(cgroupMemory(UNIT, box.dir)).toBe(20 * M);
});

test('the size of a unit leaves out the files that it has read, and has the groups below it, under cgroup v1', () => {
  const box = sandbox();
  const own = { cache: 3072, rss: 1, rss_huge: 0, mapped_file: 1 };
  const totals = { total_cache: 3072, total_rss: 16, total_rss_huge: 2, total_mapped_file: 4 };
  box.write(`sys/fs/cgroup/memory${UNIT}/memory.stat`, statOf({ ...own, ...totals }));
  expect(cgroupMemory(UNIT, box.dir)).toBe(20 * M);
  expect(cgroupMemory('/system.slice/not-accounted.service', box.dir)).toBe(null);
});

test.each([
  ['v1', '5:cpuset:/a\n4:cpu,cpuacct:/user.slice\n1:name=systemd:/user.slice/x\n', 'the control group /user.slice'],
  ['hybrid', '4:cpuacct,cpu:/user.slice\n0::/user.slice/x\n', 'the control group /user.slice'],
  ['v1, in the root group', '5:cpuset:/a\n4:cpuacct:/b\n3:cpu:/\n', 'its own session'],
  ['v2', '0::/system.slice/a.service\n', 'the control group /system.slice'],
])('the group within which a nice value counts is found under %s', (_, groups, scope) => {
  const box = sandbox();
  box.write('proc/7/cgroup', groups);
  box.write('proc/7/autogroup', '/autogroup-1 nice 0\n');
  box.write('proc/sys/kernel/sched_autogroup_enabled', '1\n');
  box.write('sys/fs/cgroup/system.slice/cpu.weight', '100\n');
  expect(niceScopeOf(7, box.dir)).toBe(scope);
});
