import { succeed } from '../support/black-box.ts';
import { mailServer, silentServer } from '../support/servers.ts';
import { keysOf } from './names.ts';

const BUILT_IN = ['system', 'process', 'daemon', 'user', 'filesystem', 'file', 'service', 'host'];
/** What these list depends on the machine, so only the functions that work with them are surveyed. */
const OF_THE_MACHINE = ['unit', 'network', 'disk', 'sensor'];
const GAUGE = 'Collector(gauge) { command(printenv LOGNAME) }';

/** A call of each function. test/stored/fingerprints-1.rules has their other forms. These are checked, and never run. */
const CALLS = `
  host(a) arch(a) option(a) test(true) name(/a) name(smtp) user(a) group(a) cmd(a) exe(a) parent(a) cgroup(a) state(R)
  type(a) readonly stale up down exists missing changed md5 mode(644) match(a) cpu(1) pct(1) size(1) free(1) time(1)
  number(1) uid(1) age(1) threads(1) fds(1) inodes(1) status(1) expires(1) loadavg(1) loadavg5(1) loadavg15(1) mem(1)
  swap(1) pressure(io,1) numusers(1) numprocs(1) numcpus(1) silent(1) uptime(1) value(a,1) for(1m) during(mon)
  strikes(1,1d) fullin(lt,1h) log mail(a) page(a) tell mcons(info) nice kill kill(a) signal(HUP) signal(HUP,a)
  restart(a) run(/bin/true) continue dryrun member(a) degraded failed changed(name) largest(size) smallest(size) rss(1)
  restarts(1) ratio(a,b,1) average(cpu,1m,1) count(1,1m) throttle(cpu=100%)`.match(/\S+/g);

/** The variables of messages that are not keys of a snapshot. */
const OTHER_VARIABLES = ['host', 'rule', 'delta', 'line', 'strikes', 'fullin', 'pct', 'user'];

/** Checks a file that has one line for each candidate, and returns the candidates whose line has no error. */
async function accepted(box, candidates, lineOf) {
  box.write('candidates.rules', [...candidates.map(lineOf), GAUGE].join('\n'));
  const { actions } = await box.sysranger('check', '--json', 'candidates.rules');
  const faulty = new Set(actions.filter(({ severity }) => severity === 'error').map(({ line }) => line));
  // Some candidates are always wrong, so a check that finds no error has not looked.
  return faulty.size === 0 ? [] : candidates.filter((_, i) => !faulty.has(i + 1));
}

/** For each collector: its fields, the functions that work with it, and the variables of its messages. */
export async function surveyLanguage(box) {
  box.env = { LOGNAME: '[{"name":"a"}]' };
  box.rules(`${GAUGE}
    Ruleset(files) collector(file) { Rule { name(${box.path('site.rules')}) log } }
    Ruleset(services) collector(service) { Rule { name(127.0.0.1:${await silentServer()}) log } }`);
  const found = {};
  const [calls, variables] = [[], []];
  const collect = (name) => succeed(box, 'collect', name, '--json', '--rules', 'site.rules', '--every', '1m');
  for (const { actions } of await Promise.all([...BUILT_IN, 'gauge'].map(collect))) {
    const [{ collector, facts, instances }] = actions;
    found[`collect ${collector} --json`] = keysOf(actions, /^(facts|instances\[\])\./);
    calls.push(...CALLS.map((name) => ({ collector, name })));
    const names = [...Object.keys({ ...facts, ...instances[0] }), ...OTHER_VARIABLES];
    variables.push(...names.map((name) => ({ collector, name })));
  }
  for (const collector of OF_THE_MACHINE) calls.push(...CALLS.map((name) => ({ collector, name })));

  const ruleset = (i, collector, body) => `Ruleset(r${i}) collector(${collector}) { Rule { ${body} } }`;
  const callLine = ({ collector, name }, i) => ruleset(i, collector, `${name} log`);
  const variableLine = ({ collector, name }, i) =>
    `${ruleset(i, collector, `log(M${i})`)} Message M${i} <<E $${name} E`;
  for (const [kind, candidates, lineOf] of [
    ['functions', calls, callLine],
    ['variables', variables, variableLine],
  ])
    for (const [collector, some] of groupByCollector(await accepted(box, candidates, lineOf)))
      found[`${kind} of ${collector}`] = some;
  return found;
}

function groupByCollector(candidates) {
  const groups = new Map();
  for (const { collector, name } of candidates) groups.set(collector, [...(groups.get(collector) ?? []), name]);
  return groups;
}

/** The JSON of the commands that try rules out. None of them makes a repair. */
export async function surveyWorkbench(box) {
  const rules = (actions) => `config { smtp(env:SMTP) }
    Include(more.rules)
    Ruleset(hogs) collector(process) {
      Rule(idle) { name(other) log }
      Rule(busy) { name(sim) cpu(gt,50) ${actions} }
    }
    Test(fails) { 0s process name=sim user=ann cpu=90; expect nothing }`;
  box.env = { SMTP: (await mailServer()).url };
  box.rules(rules('nice log mail(ann)'));
  box.write('old.rules', rules('page(bo)'));
  // An explanation names a rule's file only if it is an included one. The recording lacks the field "fds".
  box.write('more.rules', 'Ruleset(leaks) collector(process) { Rule { fds(gt,1000) log } }');
  box.write('wrong.rules', 'Ruleset(r) collector(process) { Rule { nonsense } }');
  const instances = [{ pid: 4242, start: 1, name: 'sim', user: 'ann', uid: 1000, cpu: 90 }];
  const snapshot = (at) => `${JSON.stringify({ at, host: 'www1', collector: 'process', every: 30, instances })}\n`;
  box.write('day.jsonl', snapshot('2026-01-05T10:00:00Z') + snapshot('2026-01-05T10:00:30Z'));

  const replay = ['replay', 'day.jsonl', '--rules', 'site.rules'];
  const commands = {
    check: ['check', 'wrong.rules'],
    doctor: ['doctor', 'site.rules', '--state-dir', box.state],
    test: ['test', 'site.rules'],
    preview: ['preview', 'site.rules'],
    replay,
    'replay --summary': [...replay, '--summary'],
    'replay --against': [...replay, '--against', 'old.rules'],
    explain: ['explain', 'site.rules', '4242', '--recording', 'day.jsonl'],
  };
  const survey = async ([name, args]) => [`${name} --json`, keysOf((await box.sysranger(...args, '--json')).actions)];
  return Object.fromEntries(await Promise.all(Object.entries(commands).map(survey)));
}
