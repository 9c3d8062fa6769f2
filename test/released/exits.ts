import { expect } from 'vitest';
import { natsServer } from '../support/black-box.ts';
import { closedPort } from '../support/servers.ts';

// Each line is the arguments of one command. The words in capitals are replaced by what differs from run to run.

/** These depend on no other line. */
const INDEPENDENT = `
  --version
  nonsense
  check site.rules --nonsense
  check site.rules
  check wrong.rules
  check doubtful.rules
  check doubtful.rules --strict
  init new.rules
  init site.rules
  doctor site.rules --dry-run --state-dir doctor
  doctor wrong.rules --state-dir doctor
  once site.rules --state-dir once
  once wrong.rules --state-dir once
  once broken-collector.rules --state-dir broken-collector
  once undeliverable.rules --state-dir undeliverable
  once site.rules --every never
  once site.rules --state-dir newer
  run site.rules --dry-run --record short.avro --duration 200ms --state-dir run
  run wrong.rules --state-dir run
  collect host
  collect nonsense
  collect broken --rules broken-collector.rules
  record part.avro --from host.jsonl
  record nothing.avro
  replay day.jsonl --rules site.rules
  replay day.jsonl --rules wrong.rules
  replay missing.jsonl --rules site.rules
  replay day.jsonl --rules site.rules --against site.rules
  replay day.jsonl --rules site.rules --against failing-test.rules
  test site.rules
  test failing-test.rules
  test wrong.rules
  preview site.rules
  explain site.rules open --recording day.jsonl
  explain site.rules absent --recording day.jsonl
  stock
  stock nonsense
  import-monit monitrc
  import-monit untranslatable.monitrc
  import-patrol patrol.conf
  import-patrol missing.conf
  agent site.rules
  agent wrong.rules --nats NO_BUS --state-dir agent
  evaluator wrong.rules --nats NO_BUS
  notifier wrong.rules --nats NO_BUS --state-dir notifier
  fleet demo wrong.rules
  fleet add-host www1 --dir missing
  fleet init pair --server bus1 --server bus2
  fleet status --nats NO_BUS
  status --nats NO_BUS
  status --nats NO_BUS --state-dir state
  status --state-dir missing
  history --state-dir missing
  console --state-dir missing
  reload --control-socket missing
  silence add --all --state-dir state`;

/** These run in order, while a monitor with an open alert uses the directory "state". */
const WITH_A_MONITOR = `
  once site.rules --state-dir state
  status --state-dir state
  history --state-dir state
  history --since nonsense --state-dir state
  ack --all --state-dir state
  ack --all --undo --state-dir state
  ack nonsense --state-dir state
  silence add --all --reason why --state-dir state
  silence list --state-dir state
  silence end nonsense --state-dir state
  reset --state-dir state
  release nobody --state-dir state
  reload --control-socket control`;

/** These run in order. The survey of a fleet has the commands that need its services. */
const WITH_A_FLEET = `
  fleet init --server bus1 --server bus2 --server bus3
  fleet init
  fleet add-host www1
  fleet add-server bus4
  fleet renew keys www1
  fleet renew nonsense
  fleet remove-host www1
  fleet remove-host www9
  silence add --all --reason why --nats BUS
  fleet retire www9 --nats BUS`;

const linesOf = (text) => text.match(/\S.*/g);

function writeInputs(box, noServer) {
  const gauge = (rule) => `Collector(gauge) { command(printenv LOGNAME) }
    Ruleset(levels) collector(gauge) { Rule(high) { ${rule} } }`;
  const test = 'Test(fires) { 0s gauge name=open level=7; expect log }';
  box.env = { LOGNAME: '[{"name":"open","level":7}]' };
  box.rules(`${gauge('value(level, gt, 5) log')}\n${test}`);
  box.write('failing-test.rules', `${gauge('value(level, gt, 9) log')}\n${test}`);
  box.write('wrong.rules', gauge('nonsense'));
  box.write('doubtful.rules', `config { repeat(1h) repeat(2h) }\n${gauge('log')}`);
  box.write('undeliverable.rules', `Contact(away) { mail(http://${noServer}) }\n${gauge('mail(away)')}`);
  box.write(
    'broken-collector.rules',
    'Collector(broken) { command(/bin/false) }\nRuleset(r) collector(broken) { Rule { log } }',
  );
  const instances = [{ name: 'open', level: 7 }];
  const snapshot = { at: '2026-01-05T10:00:00Z', host: 'www1', collector: 'gauge', every: 30, instances };
  box.write('day.jsonl', `${JSON.stringify(snapshot)}\n`);
  box.write('host.jsonl', `${JSON.stringify({ ...snapshot, collector: 'host', instances: [{ name: 'www1' }] })}\n`);
  box.write('newer/format', 'sysranger state 999\n');
  box.write('monitrc', 'check filesystem root with path /\n  if space usage > 90% then alert\n');
  box.write('untranslatable.monitrc', 'check nonsense\n');
  box.write('patrol.conf', '# It has no rules.\n');
}

/** The exit status of each command, when it works and when it cannot. */
export async function surveyExits(box) {
  const noServer = `127.0.0.1:${await closedPort()}`;
  writeInputs(box, noServer);
  const { address } = await natsServer(box, '-js', '-sd', 'nats');
  const replacements = { BUS: `nats://${address}`, NO_BUS: `nats://${noServer}` };
  const found = [];
  const runInOrder = async (lines) => {
    for (const line of lines) {
      const { status } = await box.sysranger(...line.split(' ').map((word) => replacements[word] ?? word));
      found.push(`${line}: ${status}`);
    }
  };
  const withMonitor = async () => {
    const monitor = await box.run('--control-socket', 'control');
    await expect.poll(() => monitor.actions).not.toEqual([]);
    await runInOrder(linesOf(WITH_A_MONITOR));
    monitor.kill('SIGTERM');
    found.push(`run, after SIGTERM: ${(await monitor.ended).status}`);
  };
  // The runners share one iterator, so each line is run once.
  const independent = linesOf(INDEPENDENT).values();
  await Promise.all([
    runInOrder(independent),
    runInOrder(independent),
    withMonitor(),
    runInOrder(linesOf(WITH_A_FLEET)),
  ]);
  return { 'exit status': found };
}
