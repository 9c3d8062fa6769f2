import { expect, onTestFinished } from 'vitest';
import { NATS_SERVER, natsClient, natsServer, succeed } from '../support/black-box.ts';
import { urlOf } from '../support/console.ts';
import { surveyOperator, surveyRoutes, waitUntilBusy, writeBusyRules } from './host.ts';
import { keysOf, metricsOf, routesOf } from './names.ts';

async function surveyStreams(jsm) {
  const names = [];
  for await (const { config } of jsm.streams.list()) {
    names.push(...config.subjects.map((subject) => `${config.name} stores ${subject}`));
    for await (const { config: consumer } of jsm.consumers.list(config.name))
      if (consumer.durable_name) names.push(`${config.name} ${consumer.durable_name}: ${consumer.filter_subject}`);
  }
  return names;
}

/** A fleet of one host. The server has no accounts, so that the test can listen to every subject. */
export async function surveyFleet(box) {
  await writeBusyRules(box);
  const { address } = await natsServer(box, '-js', '-sd', 'nats');
  const bus = ['--nats', `nats://${address}`];
  const { connection, js, jsm } = await natsClient(address);
  const subjects = new Set();
  const note = (_, { subject, headers }) => {
    // A silence's key is random.
    subjects.add(subject.replace(/(SILENCES\.).*/, '$1ID'));
    for (const name of headers?.keys() ?? []) if (/^Ranger/.test(name)) subjects.add(`${subject} with ${name}`);
  };
  for (const subject of ['ranger.>', '$KV.>']) connection.subscribe(subject, { callback: note });
  await connection.flush();

  const listen = ['--listen', '127.0.0.1:0', ...bus];
  const launch = (role, host, ...flags) => box.launch(role, 'site.rules', '--host', host, ...flags, ...listen);
  const notifier = launch('notifier', 'bus1', '--json', '--state-dir', 'bus1');
  await notifier.said('active notifier');
  const services = {
    notifier,
    evaluator: launch('evaluator', 'bus1', '--workers', '1'),
    agent: launch('agent', 'www1', '--json', '--state-dir', 'www1'),
    console: box.launch('console', '--token-file', 'token', ...listen),
  };
  const url = await urlOf(services.console);
  await js.publish('ranger.observations.0.nobody.host', 'This is malformed.');
  // The console keeps its list of hosts for 5 seconds, so it is quicker not to ask it too early.
  await expect.poll(async () => (await box.sysranger('status', '--json', ...bus)).stdout).toContain('"broken":');
  await waitUntilBusy(url);
  await expect.poll(() => notifier.stdout).toContain('"repeat"');
  await succeed(box, 'reset', 'high', ...bus);

  const found = {
    'agent --json': keysOf(services.agent.actions),
    'notifier --json': keysOf(notifier.actions),
    'fleet status --json': keysOf((await succeed(box, 'fleet', 'status', '--json', ...bus)).actions),
    ...(await surveyOperator(box, bus)),
    ...(await surveyRoutes(box, url)),
    streams: await surveyStreams(jsm),
  };
  for (const [name, service] of Object.entries(services)) {
    found[`routes of ${name}`] = await routesOf(await urlOf(service), ['/healthz', '/metrics']);
    found[`metrics of ${name}`] = await metricsOf(await urlOf(service));
  }
  // Nothing above has waited for the messages on these subjects.
  const late = [
    'ranger.rejects.observations',
    'ranger.troubles.bus1',
    'ranger.troubles.www1',
    'ranger.repeats',
    'ranger.verdicts.%.probe',
  ];
  await expect.poll(() => late.filter((subject) => !subjects.has(subject))).toEqual([]);
  return { ...found, subjects: [...subjects] };
}

export async function surveyDemo(box) {
  box.rules('Ruleset(hosts) collector(host) { Rule(hello) { uptime(gt,0) log } }');
  const flags = ['--json', '--agents', '1', '--every', '200ms', '--nats-server', NATS_SERVER];
  const demo = box.launch('fleet', 'demo', 'site.rules', ...flags);
  // SIGTERM lets the demo stop its own children, which the sandbox's SIGKILL would leave running.
  onTestFinished(async () => {
    demo.kill('SIGTERM');
    await demo.ended;
  });
  await demo.said('the fleet is up');
  await expect.poll(() => demo.actions).not.toEqual([]);
  return { 'fleet demo --json': keysOf(demo.actions.slice(0, 1)) };
}
