import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { fleetOverview } from '../../packages/overview/src/fleet.ts';
import { UsageError } from '../../packages/protocol/src/index.ts';
import { openLink } from '../../packages/services/src/connect.ts';
import * as heap from '../../packages/services/src/heap.ts';
import * as privileges from '../../packages/services/src/privileges.ts';
import { startAgent } from '../../packages/services/src/roles/agent.ts';
import { startConsole } from '../../packages/services/src/roles/console.ts';
import { startEvaluator } from '../../packages/services/src/roles/evaluator.ts';
import { startNotifier } from '../../packages/services/src/roles/notifier.ts';
import { startRun } from '../../packages/services/src/roles/run.ts';
import { openNats } from '../support/nats.ts';
import { programOf, ruleset } from '../support/rig.ts';
import { fate, sandbox, uniqueName } from '../support/sandbox.ts';
import { webServer } from '../support/servers.ts';

// The roles run in this process, from their options and a log alone. With no workers they need no built files.

// The heap's flags and the raised priority would outlast the test, in a process that runs others.
beforeEach(() => {
  vi.spyOn(heap, 'keepHeapSmall').mockReturnValue(async () => {});
  vi.spyOn(privileges, 'protectOrWarn').mockReturnValue();
});
afterEach(() => vi.restoreAllMocks());

function recordingLog() {
  const lines = [];
  return { lines, info: (text) => lines.push(text), warn: (text) => lines.push(`warning: ${text}`) };
}

/** Stops the service when the test ends, unless the test has. */
async function started(starting) {
  const service = await starting;
  const { stop } = service;
  service.stop = vi.fn(stop);
  onTestFinished(() => service.stop.mock.calls.length > 0 || stop());
  return service;
}

const urlIn = ({ lines }) => /http:\S+\//.exec(lines.join('\n'))[0];
const whenMissing = (name, actions) => programOf(ruleset('daemon', `name(${name}) number(lt,1) ${actions}`));
const ANY_PORT = { host: '127.0.0.1', port: 0 };

test('run applies its rules, takes new ones, serves its status, and lets go of its port when stopped', async () => {
  const [box, log, records, first, second] = [sandbox(), recordingLog(), [], uniqueName(), uniqueName()];
  const options = { stateDir: box.state, host: 'www1', every: 0.2, workers: 0, listen: ANY_PORT };
  const service = await started(startRun(whenMissing(first, 'log'), options, log, (some) => records.push(...some)));
  await expect.poll(() => box.read('state/ranger.log')).toContain(`www1 r:2: daemon ${first}`);
  const status = await (await fetch(`${urlIn(log)}api/status`)).json();
  expect(status.alerts).toMatchObject([{ host: 'www1', instance: first }]);

  await service.reload(whenMissing(second, 'log'));
  await expect.poll(() => records.map(({ instance }) => instance)).toContain(second);
  await service.stop();
  await expect(fetch(`${urlIn(log)}healthz`)).rejects.toThrow('fetch failed');
  const history = box
    .read('state/history.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).action);
  expect(history.filter((action) => action !== 'log' && action !== 'resolved')).toEqual(['start', 'reload', 'stop']);
});

test('a dry run reports a repair without making it, and finishes with its recording', async () => {
  const [box, log, records] = [sandbox(), recordingLog(), []];
  const program = whenMissing(uniqueName(), `run(${box.script('mark', `touch ${box.path('marked')}`)})`);
  const options = {
    stateDir: box.state,
    dryRun: true,
    every: 0.2,
    workers: 0,
    record: box.path('day.avro'),
    duration: 1,
  };
  const service = await started(startRun(program, options, log, (some) => records.push(...some)));
  await service.finished;
  await expect.poll(() => records.map(fate)).toContain('run');
  await service.stop();
  expect(readdirSync(box.dir).sort()).toEqual(['day.avro', 'mark']);
  expect(log.lines).toContainEqual(expect.stringMatching(/^recorded \d+ snapshots? to /));
});

test('an agent, an evaluator, a notifier and a console make a fleet that repairs its host', async () => {
  const [box, server, name, attempts, records] = [sandbox(), await openNats(), uniqueName(), [], []];
  const program = whenMissing(name, `run(${box.script('mark', `echo ran >> ${box.path('marked')}`)})`);
  const [bus, log] = [{ nats: [server.url], maxBytes: 2 ** 24 }, recordingLog()];
  await started(startEvaluator(program, { ...bus, workers: 0 }, log));
  await started(
    startNotifier(program, { ...bus, stateDir: box.path('notifier') }, log, (some) => records.push(...some)),
  );
  const agent = { ...bus, stateDir: box.state, host: 'www1', every: 0.5, spoolSize: 2 ** 20 };
  await started(startAgent(program, agent, log, (attempt) => attempts.push(attempt)));
  await started(startConsole({ ...bus, listen: ANY_PORT }, log));

  await expect.poll(() => records.map(fate)).toContain('run done');
  expect([box.read('marked'), attempts]).toMatchObject(['ran\n', [{ host: 'www1', instance: name, outcome: 'done' }]]);
  const alerts = async () => (await (await fetch(`${urlIn(log)}api/status`)).json()).alerts;
  await expect.poll(alerts).toMatchObject([{ host: 'www1', instance: name }]);
  const events = async (query) => (await fetch(`${urlIn(log)}api/events?${query}`)).json();
  const startedRoles = async () => (await events('action=start')).map(({ text }) => text.split(' ')[1]).sort();
  await expect.poll(startedRoles).toEqual(['agent', 'evaluator', 'notifier']);
  const repair = records.find(({ outcome }) => outcome);
  expect(Date.parse(repair.madeAt)).toBeGreaterThanOrEqual(Date.parse(repair.at));
});

test("an agent whose Collector block is not the notifier's is marked until it is reloaded", async () => {
  const [box, server, log] = [sandbox(), await openNats(), recordingLog()];
  const hook = await webServer();
  const withCommand = (command) =>
    programOf(`config { every(200ms) } Contact(admin) { mail(${hook.url}) }
      Collector(gauge) { command(${command}) format(status) } ${ruleset('gauge', 'value(status,gt,0) log')}`);
  const [usual, other] = ['/bin/true', '/bin/true --other'].map(withCommand);
  const bus = { nats: [server.url], maxBytes: 2 ** 24 };
  await started(startEvaluator(usual, { ...bus, workers: 0 }, log));
  await started(startNotifier(usual, { ...bus, stateDir: box.path('notifier') }, log, () => {}));
  const options = { ...bus, stateDir: box.state, host: 'www1', spoolSize: 2 ** 20 };
  const agent = await started(startAgent(other, options, log, () => {}));
  const { link } = await openLink(bus, 'console', log);
  onTestFinished(() => link.close());
  const differences = async () => {
    const { hosts, faults } = await fleetOverview(link, log.warn).status();
    return { marked: hosts.map(({ rulesDiffer }) => rulesDiffer), faults: faults.map(({ text }) => text) };
  };

  await expect.poll(differences).toEqual({ marked: [true], faults: [expect.stringContaining('Collector block')] });
  await agent.reload(usual);
  await expect.poll(differences).toEqual({ marked: [false], faults: [] });
});

test('options that make no sense, and a port that is taken, fail the start', async () => {
  const [box, log] = [sandbox(), recordingLog()];
  const start = (options) => startConsole({ stateDir: box.dir, ...options }, log);
  await expect(start({ listen: ANY_PORT, requireToken: true })).rejects.toThrow(UsageError);
  const taken = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => taken.close());
  await new Promise((resolve) => taken.once('listening', resolve));
  await expect(start({ listen: { ...ANY_PORT, port: taken.address().port } })).rejects.toThrow('cannot listen on');
});
