import { linkSync, mkdirSync, writeFileSync } from 'node:fs';
import { fakeProcess, START } from '../generate.ts';
import { COMMAND, scratch } from '../processes.ts';
import { check, figure, report } from './report.ts';
import { timed } from './startup.ts';

const PRINT_PEAK_MEMORY = `data:text/javascript,process.on('exit', () => console.error('peak', process.resourceUsage().maxRSS))`;
const repeated = (count: number, text: (i: number) => string): string =>
  Array.from({ length: count }, (_, i) => text(i)).join('\n');
const rulesFile = (collector: string, rules: string, more = ''): string =>
  scratch('growth.rules', `${more} Ruleset(r) collector(${collector}) { ${rules} }`);
const snapshot = (turn: number, count: number): string =>
  JSON.stringify({
    at: START / 1000 + turn,
    host: 'h',
    collector: 'process',
    instances: Array.from({ length: count }, (_, i) => fakeProcess(100 + i)),
  });
const replayArgs = (text: string): string[] => [
  'replay',
  scratch('growth.jsonl', text),
  '--rules',
  rulesFile('process', 'Rule { size(+1M) log }'),
];

/** Each case has a usual size, which is already generous, and builds the command's arguments for any size. */
const cases: [what: string, usual: number, prepare: (size: number) => string[]][] = [
  [
    'rules in a file',
    1000,
    (size) => [
      'check',
      rulesFile(
        'process',
        repeated(size, (i) => `Rule { name(a${i}.*) test(-f /${i}) cpu(gt,${i}) mail(a) }`),
      ),
    ],
  ],
  [
    'rulesets',
    500,
    (size) => [
      'check',
      scratch(
        'growth.rules',
        repeated(size, (i) => `Ruleset(r${i}) collector(process) every(9s) { Rule { log } }`),
      ),
    ],
  ],
  ['processes in a snapshot', 10_000, (size) => replayArgs(repeated(2, (turn) => snapshot(turn, size)))],
  ['snapshots in a recording', 100, (size) => replayArgs(repeated(size, (turn) => snapshot(turn, 300)))],
  [
    'matches of a glob',
    3000,
    (size) => {
      mkdirSync(scratch(`files${size}`));
      for (let i = 0, file = scratch('empty', ''); i < size; i++) linkSync(file, scratch(`files${size}/${i}`));
      return ['collect', 'file', '--json', '--rules', rulesFile('file', `Rule { name(${scratch(`files${size}`)}/*) }`)];
    },
  ],
  [
    "instances of a collector's output",
    1000,
    (size) => {
      writeFileSync(
        scratch('output'),
        repeated(size, (i) => JSON.stringify(fakeProcess(i, { name: `n${i}` }))),
      );
      return [
        'collect',
        'own',
        '--json',
        '--rules',
        rulesFile('own', 'Rule { log }', `Collector(own) { command(cat ${scratch('output')}) }`),
      ];
    },
  ],
];

/**
 * Compares time and peak memory at ten times the usual size with those at the usual size. Both runs include start-up,
 * so linear growth gives a ratio of 10 or less.
 */
export async function growth(): Promise<void> {
  for (const [what, usual, prepare] of cases) {
    const costs: [ms: number, kib: number][] = [];
    for (const size of [usual, 10 * usual]) {
      const { ms, stderr } = await timed(process.execPath, '--import', PRINT_PEAK_MEMORY, COMMAND, ...prepare(size));
      check(!stderr.includes('error'), stderr);
      costs.push([ms, Number(/peak (\d+)/.exec(stderr)?.[1])]);
    }
    const [time = 0, memory = 0] = [0, 1].map((i) => (costs[1]?.[i] ?? 0) / (costs[0]?.[i] ?? 0));
    report(`${usual} ${what}, times 10`, `time ${figure(time)}, memory ${figure(memory)}`, {
      value: Math.max(time, memory),
      most: 10,
    });
  }
}
