import type { Random } from '../random.ts';
import { OPTIONS_FILE } from '../world/host.ts';
import { BLOCKS, type Edit, settingsOf } from './random-rules.ts';

const DRAIN = 'run(/sim/bin/drain, $host) recovered run(/sim/bin/resume, $host)';

/**
 * The rules of a story about a fleet as a whole. No two rules make the same kind of repair, so that each effect on a
 * host can be told from its kind alone.
 */
export function randomFleetRules(random: Random, every: number): { text: string; edits: Edit[] } {
  const span = (periods: number): string => `${periods * every}s`;
  const atmost = (): string =>
    random.pick(['atmost(1)', 'atmost(1)', 'atmost(2)', 'atmost(1, per=rack)', 'atmost(30%)']);
  const perhaps = (text: string, chance: number = 0.4): string => (random.chance(chance) ? text : '');
  const ruleset = (name: string, heading: string, ...rules: string[]): string[] => [
    `Ruleset(${name}) ${heading} {`,
    ...rules.map((rule) => `  ${rule.replace(/ +/g, ' ')}`),
    '}',
  ];
  const covering = (collector: string): string =>
    `collector(${collector}) ${perhaps(random.pick(['option(rack=a)', 'host(node[1-3])']), 0.3)}`;
  const rule = (label: string): string => (random.chance(0.6) ? `Rule(${label})` : 'Rule');
  const timer = (): string => perhaps(`for(${span(2)})`);

  const choices: (() => string[])[] = [
    () => {
      const repair = random.pick([
        'name(site) down restart(webd)',
        'name(127.0.0.1:5432) down run(/sim/bin/fix, $name)',
      ]);
      const [name, test, action] = repair.split(/ (down) /);
      return ruleset(
        'web',
        covering('service'),
        `${rule('site')} { ${name} ${test} ${timer()} ${perhaps(atmost(), 0.8)} ${action} or mail(admin) }`,
      );
    },
    () =>
      random.chance(0.7)
        ? ruleset(
            'load',
            covering('system'),
            `Rule(drain) { loadavg(gt,4) ${timer()} ${perhaps('mail(admin)')} ${atmost()} ${perhaps('via(node1)')} ${DRAIN} }`,
          )
        : ruleset('hosts', 'collector(host)', `Rule(drain) { silent(gt,${span(3)}) ${atmost()} via(node1) ${DRAIN} }`),
    () =>
      ruleset(
        'jobs',
        covering('process'),
        `${rule('cull')} { uid(ge,1000) cpu(gt,80) ${timer()} kill or mail(admin) }`,
      ),
    () => [
      ...ruleset('disks', 'collector(filesystem)', `Rule(full) { pct(gt,90) ${timer()} unless(many) mail(admin) }`),
      ...ruleset(
        'counts',
        `collector(fleet) ${perhaps('per(rack)')}`,
        `Rule(many) { name(full) ${random.pick(['number(ge,2)', 'pct(ge,100)'])} page(admin) }`,
      ),
    ],
    () => ruleset('people', 'collector(user)', `Rule { cpu(gt,80) ${timer()} strikes(ge,1,1d,fleet) log }`),
  ];
  const limit = perhaps(`fleetlimit(${random.pick(['1', '2', '40%'])}, ${span(random.pick([6, 20]))})`, 0.6);
  const text = [
    `config { ${settingsOf(random, every)} optsfile(${OPTIONS_FILE}) ${limit} ${perhaps(`standalone(${span(2)})`)} }`,
    ...BLOCKS,
    ...random.some(choices, random.integer(1, 2)).flatMap((choice) => choice()),
  ].join('\n');
  return { text, edits: text.includes('mail(admin) ') ? [{ from: ' mail(admin) ', to: ' page(admin) ' }] : [] };
}
