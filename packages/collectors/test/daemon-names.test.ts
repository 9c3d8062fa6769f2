import { needsOf } from '@sysranger/grammar';
import { ManualClock } from '@sysranger/runtime';
import { describe, expect, test } from 'vitest';
import { proc, programOf, ruleset } from '../../../test/support/rig.ts';
import { sandbox } from '../../../test/support/sandbox.ts';
import { daemon } from '../src/collectors/daemon.ts';

/** No process has this pid, so no script is found through its working directory. */
const FIRST_PID = 2 ** 23;

/** How many processes the daemon has, among those given as [name, command line]. */
async function count(name, processes, block = '') {
  const needs = needsOf(programOf(`${block} ${ruleset('daemon', `name(${name}) number(lt,1) log`)}`), 'daemon');
  const scanned = processes.map(([name, cmd], i) => proc(FIRST_PID + i, { name, cmd, size: 0 }));
  const source = {
    live: true,
    isContained: () => false,
    kernelName: () => 'x',
    process: async () => ({ zombie: false }),
    proportionalSize: async () => undefined,
  };
  const scan = async () => ({ processes: scanned, complete: true, seconds: 1, childCpu: new Map() });
  const instances = await daemon({ source, clock: new ManualClock() })({ needs, scan, warn() {} });
  return instances.find((one) => one.name === name).number;
}

describe('a program that has renamed itself', () => {
  const processes = [
    ['MainThread', '/usr/bin/node /opt/shop.js'],
    ['node-MainThread', 'node blog.js'],
    ['node', 'node old.js'],
    ['MainThread', '/usr/lib/firefox/firefox https://example.org/node'],
    ['tmux: server', 'tmux new'],
    ['backup.py', '/usr/bin/python3 /opt/backup.py'],
  ];

  test.each([
    ['node', '', 3],
    ['node', 'Daemon(node) { start(/opt/x) }', 3],
    ['firefox', '', 1],
    ['MainThread', '', 2],
    ['shop.js', '', 1],
    ['d', 'Daemon(d) { name(node) cmd(.*shop.*) }', 1],
    ['d', 'Daemon(d) { name(node) }', 3],
    ['d', 'Daemon(d) { name(shop.js) }', 1],
    ['d', 'Daemon(d) { name(!node) cmd(.*js) }', 0],
    ['d', 'Daemon(d) { name(tmux) user(ann) }', 1],
    ['d', 'Daemon(d) { name(tmux) user(bo) }', 0],
    ['d', 'Daemon(d) { name(python3) }', 0],
  ])('name(%s) %s counts %d', async (name, block, number) => {
    expect(await count(name, processes, block)).toBe(number);
  });

  test('makes the count unknown if its command line is', async () => {
    expect(await count('d', [['MainThread', null]], 'Daemon(d) { name(node) }')).toBeNull();
  });
});

describe.each(['', 'Daemon(job) { start(/opt/job) }', 'Daemon(job) { name(job) user(ann) }'])(
  'a script of any language, with the block "%s"',
  (block) => {
    test.each([
      ['#!/usr/bin/env raku', 'raku DIR/job --port 80', 1],
      ['#!/usr/bin/env -S MODE=1 deno run --allow-net', 'deno run --allow-net DIR/job', 1],
      ['#!/usr/bin/env raku', 'raku -I lib DIR/job', null],
      ['#!/usr/bin/env raku', 'tail -f DIR/job', 0],
      ['#!/usr/bin/env raku', 'raku lint.raku DIR/job', 0],
      ['#!/bin/sh', 'sh -c vim DIR/job', 0],
      ['a log', 'raku DIR/job', 0],
      ['#!/usr/bin/env raku', 'journalctl -u job', 0],
      ['#!/usr/bin/env raku', 'raku ./job', null],
      ['#!DIR/wrapper', 'java -cp x Starter DIR/job', null],
    ])('%s, and the process %s: %s', async (line, command, number) => {
      const box = sandbox();
      box.script('wrapper', 'exec java');
      box.write('job', `${line.replace('DIR', box.dir)}\n`, 0o755);
      const cmd = command.replace('DIR', box.dir);
      expect(await count('job', [[cmd.split(' ')[0], cmd]], block)).toBe(number);
    });
  },
);

test("a script may be running if an interpreter's command line cannot be read", async () => {
  expect([await count('job', [['perl', null]]), await count('job', [['vim', null]])]).toEqual([null, 0]);
});
