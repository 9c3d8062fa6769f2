import { findOrUnpack } from '../../scripts/debian.mjs';
import { fakeProcess, START } from '../generate.ts';
import { COMMAND, median, scratch } from '../processes.ts';
import { check, figure, ratio, report } from './report.ts';
import { timed } from './startup.ts';

export const PROCESSES = 2000;
export const SNAPSHOTS = 121;
const PIDS = Array.from({ length: PROCESSES }, (_, i) => 1000 + i);
/**
 * There are seven rules for each of the three measures. One process trips each rule, from the middle of the hour on.
 */
const TIERS = Array.from({ length: 7 }, (_, i) => i);
const MEASURES = { cpu: 50, size: 2 ** 30, time: 3600 };

function measured(measure: keyof typeof MEASURES, pid: number, turn: number): number {
  const isCulprit = turn >= 60 && TIERS.some((tier) => pid === 1000 + tier);
  return isCulprit ? MEASURES[measure] + 1 : (pid + turn) % 40;
}

export function forPromtool(): string {
  const measures = Object.keys(MEASURES) as (keyof typeof MEASURES)[];
  const alerts = measures.flatMap((measure) => TIERS.map((tier) => ({ measure, tier, alert: `${measure}${tier}` })));
  const rules = alerts.map(({ measure, tier, alert }) => ({
    alert,
    expr: `process_${measure}{name=~"program${tier}.*"} > ${MEASURES[measure]}`,
    for: '5m',
  }));
  const labelsOf = (pid: number): Record<string, string> => ({
    pid: String(pid),
    name: String(fakeProcess(pid).name),
    user: String(fakeProcess(pid).user),
  });
  const series = measures.flatMap((measure) =>
    PIDS.map((pid) => ({
      series: `process_${measure}{${Object.entries(labelsOf(pid)).map(([key, value]) => `${key}="${value}"`)}}`,
      values: Array.from({ length: SNAPSHOTS }, (_, turn) => measured(measure, pid, turn)).join(' '),
    })),
  );
  const expected = alerts.map(({ alert, tier }) => ({
    eval_time: '60m',
    alertname: alert,
    exp_alerts: [{ exp_labels: labelsOf(1000 + tier) }],
  }));
  const ruleFile = scratch('rules.yml', JSON.stringify({ groups: [{ name: 'g', rules }] }));
  return scratch(
    'test.yml',
    JSON.stringify({
      rule_files: [ruleFile],
      evaluation_interval: '30s',
      tests: [{ interval: '30s', input_series: series, alert_rule_test: expected }],
    }),
  );
}

export async function replay(): Promise<void> {
  const rules = Object.entries(MEASURES).flatMap(([measure, limit]) =>
    TIERS.map((tier) => `Rule { name(program${tier}.*) ${measure}(gt,${limit}) for(5m) log continue }`),
  );
  const rulesFile = scratch('replay.rules', `Ruleset(r) collector(process) {\n${rules.join('\n')}\n}`);
  // sysranger gets the same data as promtool: three labels and three measures for each process.
  const lines = Array.from({ length: SNAPSHOTS }, (_, turn) => {
    const instances = PIDS.map((pid) => {
      const { name, user } = fakeProcess(pid);
      return {
        pid,
        name,
        user,
        cpu: measured('cpu', pid, turn),
        size: measured('size', pid, turn),
        time: measured('time', pid, turn),
      };
    });
    return `${JSON.stringify({ at: START / 1000 + turn * 30, host: 'h', collector: 'process', every: 30, instances })}\n`;
  });
  const jsonl = scratch('hour.jsonl', lines.join(''));
  const avro = scratch('hour.avro');
  await timed(process.execPath, COMMAND, 'record', avro, '--from', jsonl);

  const ours = async (recording: string): Promise<number> => {
    const times = [];
    for (let round = 0; round < 5; round++) {
      const { ms, stdout } = await timed(
        process.execPath,
        COMMAND,
        'replay',
        recording,
        '--rules',
        rulesFile,
        '--json',
      );
      const first = stdout.split('\n').filter((line) => line.includes('"held":null'));
      check(first.length === 21 && first.every((line) => line.includes('T10:35:00Z')), 'the alerts of the replay');
      times.push(ms);
    }
    return median(times);
  };
  const fromJson = await ours(jsonl);
  const fromAvro = await ours(avro);
  const peer = await timed(findOrUnpack('promtool', 'prometheus'), 'test', 'rules', forPromtool());
  check(/SUCCESS/.test(peer.stdout), `promtool: ${peer.stdout}${peer.stderr}`);
  report('wall time', `${figure(fromJson)} ms from .jsonl, ${figure(fromAvro)} from Avro; promtool ${figure(peer.ms)}`);
  ratio('promtool / ours from .jsonl', peer.ms / fromJson, { least: 10 });
  ratio('promtool / ours from Avro', peer.ms / fromAvro, { least: 25 });
}
