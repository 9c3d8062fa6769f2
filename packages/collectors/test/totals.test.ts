import { systemClock } from '@sysranger/runtime';
import { expect, test } from 'vitest';
import { ChildCpu } from '../src/child-cpu.ts';
import { SharedMemory } from '../src/shared-memory.ts';

const member = (pid, size) => ({ pid, start: 1, uid: 1000, size, time: 1 });

test('a reading that stalls leaves the size unknown, and is used once it comes', async () => {
  let answer = (_) => {};
  const reads = [];
  const proportionalSize = ({ pid }) =>
    reads.push(pid) && (pid === 1 ? new Promise((resolve) => (answer = resolve)) : Promise.resolve(50));
  const memory = new SharedMemory({ proportionalSize }, systemClock);
  const groups = new Map([
    ['pair', [member(1, 101), member(2, 100)]],
    ['alone', [member(3, 70)]],
  ]);
  expect([...(await memory.sizesOf(groups, true, 0.1)).values()]).toEqual([null, 70]);
  answer(51);
  expect([...(await memory.sizesOf(groups, true, 10)).values()]).toEqual([101, 70]);
  reads.length = 0;
  await memory.sizesOf(groups, true, 10);
  expect(reads).toEqual([]);
});

const process = (pid, ppid, time, childTime = 0) => ({ pid, ppid, start: 1, time, childTime });
const gains = (...scans) => {
  const children = new ChildCpu();
  return scans.slice(1).map((scan, i) => [...children.between(scans[i], scan)].filter(([, seconds]) => seconds > 0));
};

test('what a scan had seen of a child is not counted again when it ends', () => {
  const [init, shell, job] = [process(1, 0, 0), process(10, 1, 0), process(11, 10, 3600)];
  expect(gains([init, shell, job], [init, process(10, 1, 0, 3602)])).toEqual([[[10, 2]]]);
  // Its parent ends first, and init waits for it.
  expect(gains([init, shell, job], [process(1, 0, 0, 3601)])).toEqual([[[1, 1]]]);
  // The parent was read just before it waited, so its total shows one scan late.
  expect(gains([init, shell, job], [init, shell], [init, process(10, 1, 0, 3601)])).toEqual([[], [[10, 1]]]);
});
