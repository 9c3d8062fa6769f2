import { expect, test } from 'vitest';
import {
  detailNamesPid,
  limitsDetail,
  limitsInDetail,
  processDetail,
  processInDetail,
  sparedDetail,
  sparedInDetail,
} from '../src/index.ts';

// The texts are spelled out, because agents and notifiers of earlier releases write and read these very words.

test('a process is written as its pid and its name', () =>
  expect([processDetail(42, 'sim'), processDetail(42, null)]).toEqual(['42 (sim)', '42']));

test.each([
  ['42 (sim) ended on TERM', { pid: 42, name: 'sim' }],
  ['sent HUP to 42 ((sd-pam))', { pid: 42, name: '(sd-pam)' }],
  ['sent TERM to 42 (Web Content); KILL will follow', { pid: 42, name: 'Web Content' }],
  ['42 (sim) ended on TERM; a larger one was spared: 7 (db) is covered by Protect', { pid: 42, name: 'sim' }],
  ['42 ended on TERM', undefined],
])('the chosen process is read from "%s"', (detail, process) => expect(processInDetail(detail)).toEqual(process));

test('a pid is found only whole, and with a name', () => {
  const detail = '42 (sim) ended on TERM; a larger one was spared: 107 (db) is covered by Protect';
  expect(['42', '107', '7', 'TERM;'].filter((pid) => detailNamesPid(detail, pid))).toEqual(['42', '107']);
});

test('the limits in force and their end are written and read', () => {
  const inForce = { limits: 'cpu=200%, memory=8G', until: Date.UTC(2026, 0, 5, 10, 40) };
  const detail = 'ann is limited to cpu=200%, memory=8G until 2026-01-05T10:40:00Z';
  expect(limitsDetail('ann', inForce)).toBe(detail);
  expect([limitsInDetail(detail), limitsInDetail(`${detail} (standalone)`)]).toEqual([inForce, inForce]);
  expect(limitsInDetail('assumed to succeed')).toBeUndefined();
});

test('why a larger process was spared is written and read', () => {
  const detail = '42 (sim) ended on TERM; a larger one was spared: 1 (systemd) is init';
  expect(sparedDetail('42 (sim) ended on TERM', '1 (systemd) is init')).toBe(detail);
  expect([sparedInDetail(detail), sparedInDetail('42 (sim) ended on TERM')]).toEqual([
    '1 (systemd) is init',
    undefined,
  ]);
});
