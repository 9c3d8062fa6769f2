import { mkdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { type Instance, isoTime } from '@sysranger/protocol';
import { PastWriter } from '../../packages/recording/src/past/past-writer.ts';
import { findOrUnpack } from '../../scripts/debian.mjs';
import { fakeProcess, START } from '../generate.ts';
import { COMMAND, median, memoryOf, ranger, scratch } from '../processes.ts';
import { forPromtool, PROCESSES as PEER_PROCESSES, SNAPSHOTS as PEER_SNAPSHOTS } from './replay.ts';
import { check, figure, ratio, report } from './report.ts';
import { timed } from './startup.ts';

const PROCESSES = 500;
const USERS = 20;
const PERIOD_MS = 30_000;
const HOUR = 120;
const DAY = 24 * HOUR;
const WEEK = 7 * DAY;
const LIMITS = { seconds: 14 * 86_400, bytes: 500 * 2 ** 20 };
const RULES = resolve('examples/login-node.rules');

const timeOf = (turn: number): number => START + turn * PERIOD_MS;

/** A tenth of the processes are awake. One user is a hog for ten minutes of each day. */
function instancesAt(turn: number): Record<string, Instance[]> {
  const isHogging = turn % DAY >= 600 && turn % DAY < 620;
  const process = Array.from({ length: PROCESSES }, (_, i) => {
    const isAwake = i % 10 === 0;
    const use = isAwake
      ? { cpu: (i * 7 + turn * 13) % 20, time: 10 + turn * 3, size: 2 ** 24 + ((i + turn) % 50) * 4096 }
      : {};
    return fakeProcess(1000 + i, { age: 60 + i + turn * 30, exe: '/usr/bin/program', cgroup: '/user.slice', ...use });
  });
  const user = Array.from({ length: USERS }, (_, i) => {
    const cpu = i === 0 && isHogging ? 800 : (i + turn) % 50;
    return {
      name: `user${i}`,
      uid: 1000 + i,
      groups: '100:users',
      number: PROCESSES / USERS,
      cpu,
      size: 2 ** 29,
      time: turn,
    };
  });
  return { process, user, system: [{ name: 'h', cpu: turn % 90, size: 2 ** 33 }] };
}

async function writePast(name: string, turns: number): Promise<string> {
  const folder = scratch(name);
  mkdirSync(folder);
  const writer = new PastWriter(folder, { onFailure: (text) => check(false, text), onResume: () => {} });
  for (let turn = 0; turn < turns; turn++) {
    const heading = { host: 'h', at: timeOf(turn), every: 30, facts: { mem: 40, loadavg: turn % 7, numcpus: 32 } };
    for (const [collector, instances] of Object.entries(instancesAt(turn)))
      writer.add({ snapshot: { ...heading, collector, instances } }, LIMITS);
    await writer.flush();
  }
  return folder;
}

/** The moment is the last of its segment, which is the slowest to reach. */
async function timeOfMoment(folder: string, turn: number): Promise<number> {
  const times = [];
  for (let round = 0; round < 5; round++) {
    const flags = ['--at', isoTime(timeOf(turn)), '--json', '--state-dir', folder];
    const { ms, stdout } = await timed(process.execPath, COMMAND, 'query', 'process', 'value(pid,eq,1000)', ...flags);
    check(JSON.parse(stdout).time === 10 + turn * 3, 'the process at that moment');
    times.push(ms);
  }
  return median(times);
}

async function replayDays(folder: string, days: number): Promise<{ ms: number; memory: number }> {
  const span = ['--since', isoTime(START), '--until', isoTime(timeOf(days * DAY - 1))];
  const began = performance.now();
  const child = ranger('replay', ...span, '--rules', RULES, '--json', '--state-dir', folder);
  let memory = 0;
  const watching = setInterval(() => {
    try {
      memory = Math.max(memory, memoryOf(child.pid, 'VmHWM') || 0);
    } catch {
      // It has just ended.
    }
  }, 100);
  await child.ended;
  clearInterval(watching);
  const mails = child.output.stdout
    .split('\n')
    .filter((line) => /"action":"mail"/.test(line) && line.includes('"held":null'));
  check(new Set(mails.map((line) => JSON.parse(line).at.slice(0, 10))).size === days, 'a mail on each day');
  return { ms: performance.now() - began, memory };
}

/** Asks a week of made-up past for one moment, and replays all of it. */
export async function week(): Promise<void> {
  const ofHour = await timeOfMoment(await writePast('hour', HOUR), HOUR - 1);
  const folder = await writePast('week', WEEK);
  const ofWeek = await timeOfMoment(folder, 4 * DAY - 1);
  report('one moment', `${figure(ofWeek)} ms out of a week, ${figure(ofHour)} out of an hour`);
  ratio('week / hour', ofWeek / ofHour, { most: 2 });
  const day = await replayDays(folder, 1);
  const whole = await replayDays(folder, 7);
  const peer = await timed(findOrUnpack('promtool', 'prometheus'), 'test', 'rules', forPromtool());
  check(/SUCCESS/.test(peer.stdout), `promtool: ${peer.stdout}${peer.stderr}`);
  report(
    'a week replayed',
    `${figure(whole.ms / 1000)} s and ${figure(whole.memory)} MiB; a day takes ${figure(day.memory)} MiB`,
  );
  const peerRate = (PEER_PROCESSES * PEER_SNAPSHOTS) / peer.ms;
  ratio('processes a second, ours / promtool', (PROCESSES * WEEK) / whole.ms / peerRate, { least: 25 });
}
