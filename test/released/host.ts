import { expect } from 'vitest';
import { succeed } from '../support/black-box.ts';
import { ask, urlOf } from '../support/console.ts';
import { closedPort, webServer } from '../support/servers.ts';
import { keysOf, metricsOf, routesOf } from './names.ts';

/** On a slow machine, the first events would be more than the default limit away. */
const ALL_EVENTS = '/api/events?limit=5000';

/**
 * Rules that bring about one of everything: an alert, a repair that works and one that fails, a notice that cannot be
 * delivered, and a collector that fails. Their repairs only run /bin/true and /bin/false.
 */
export async function writeBusyRules(box) {
  box.env = { LOGNAME: JSON.stringify([{ name: 'open', level: 7 }]) };
  box.rules(`config { every(200ms) groupwait(0s) }
    Contact(admin) { mail(${(await webServer()).url}) }
    Contact(away) { mail(http://127.0.0.1:${await closedPort()}) }
    Collector(gauge) { command(printenv LOGNAME) }
    Collector(broken) { command(/bin/false) }
    Ruleset(levels) collector(gauge) {
      Rule(high) { value(level, gt, 5) mail(admin) mail(away) run(/bin/true) run(/bin/false) }
    }
    Ruleset(others) collector(broken) { Rule { log } }`);
}

/** Waits until the busy rules have had all their effects. */
export async function waitUntilBusy(url) {
  const effects = async () => {
    const [{ json: status }, { json: events }] = [await ask(`${url}/api/status`), await ask(url + ALL_EVENTS)];
    return {
      undelivered: status.outbox?.some(({ state }) => state === 'unsent'),
      failingCollector: status.hosts?.some(({ failing }) => failing?.broken),
      fault: status.faults?.length > 0,
      failedRepair: events.some?.(({ action, outcome }) => action === 'run' && outcome === 'failed'),
      message: events.some?.(({ action }) => action === 'send'),
    };
  };
  await expect
    .poll(effects)
    .toEqual({ undelivered: true, failingCollector: true, fault: true, failedRepair: true, message: true });
}

/** These values of a status or a host's page are read from the machine, which may not have them. */
export const MEASURED = /^hosts\[\]\.(loadavg|numcpus)$|(instances|users)\[\]\.|^charts\.\w+\[\]\[\]/;

/** The routes of a console whose token is in the sandbox's file "token", and the keys of their answers. */
export async function surveyRoutes(box, url) {
  const token = box.read('token').trim();
  const silence = { host: 'a', rule: 'b', instance: 'c', for: '1h', reason: 'why', by: 'ann' };
  const added = await ask(`${url}/api/silences`, { method: 'POST', token, json: silence });
  const [{ id }] = (await ask(`${url}/api/status`)).json.alerts;
  const acked = await ask(`${url}/api/alerts/${id}/ack`, { method: 'POST', token, json: { by: 'ann', reason: 'why' } });
  const unacked = await ask(`${url}/api/alerts/${id}/ack`, { method: 'DELETE', token });
  const answer = async (path) => keysOf([(await ask(url + path)).json], MEASURED);
  const answers = {
    'GET /api/status': await answer('/api/status'),
    'GET /api/host': await answer('/api/host?name=www1'),
    'GET /api/events': await answer(ALL_EVENTS),
    'POST /api/silences': keysOf([added.json]),
    'POST /api/alerts/ID/ack': keysOf([acked.json]),
    'an HTTP error': await answer('/api/host'),
  };

  const count = async (query) => (await ask(`${url}/api/events?${query}`)).json.length;
  const filters = [];
  for (const query of ['host=none', 'action=kill', 'alert=none', 'find=nowhere', 'limit=1'])
    if ((await count(query)) < 2) filters.push(`GET /api/events?${query.split('=')[0]}`);

  const all = await ask(`${url}/api/silences`, { method: 'POST', token, json: { all: true, reason: 'why' } });
  const ended = await ask(`${url}/api/silences/${all.json.id}`, { method: 'DELETE', token });
  const routes = [
    ...(await routesOf(url, ['/', '/healthz', '/metrics', '/api/status', '/api/host?name=www1', '/api/events'])),
    ...(await routesOf(url, ['/api/watched'])),
    ...filters,
    `POST /api/alerts/ID/ack: ${acked.status}`,
    `DELETE /api/alerts/ID/ack: ${unacked.status}`,
    `POST /api/silences: ${added.status}`,
    `POST /api/silences with "all": ${all.status}`,
    `DELETE /api/silences/ID: ${ended.status}`,
  ];
  return { routes, ...answers };
}

/** The JSON of the operator's commands. `where` has the flags that name a state directory or a fleet. */
export async function surveyOperator(box, where) {
  const keys = async (...args) => keysOf((await succeed(box, ...args, '--json', ...where)).actions, MEASURED);
  const added = await keys('silence', 'add', '--host', 'a', '--rule', 'b', '--instance', 'c', '--reason', 'why');
  const [list, bare, status, history] = await Promise.all([
    keys('silence', 'list'),
    keys('silence'),
    keys('status'),
    keys('history'),
  ]);
  return {
    'ack --json': await keys('ack', '--all', '--reason', 'why'),
    'silence add --json': added,
    'silence list --json': list,
    'silence --json': bare,
    'status --json': status,
    'history --json': history,
  };
}

/** One host under "run --listen". */
export async function surveyConsole(box) {
  await writeBusyRules(box);
  const monitor = await box.run('--host', 'www1', '--listen', '127.0.0.1:0', '--token-file', 'token');
  const url = await urlOf(monitor);
  await waitUntilBusy(url);
  await expect.poll(() => monitor.stdout).toContain('"repeat"');
  const isFilled = ({ processes, filesystems, charts = {} }) =>
    Boolean(processes && filesystems) && Object.values(charts).every((points) => points.length > 0);
  await expect.poll(async () => (await ask(`${url}/api/host?name=www1`)).json).toSatisfy(isFilled);
  const storedUsers = async () => (await succeed(box, 'status', '--json', '--state-dir', box.state)).actions[0].users;
  await expect.poll(storedUsers).not.toEqual([]);
  return {
    'run --json': keysOf(monitor.actions),
    'metrics of run': await metricsOf(url),
    ...(await surveyOperator(box, ['--state-dir', box.state])),
    ...(await surveyRoutes(box, url)),
  };
}

/** What each kind of webhook is sent for one alert, for its end, and for more alerts than one message spells out. */
export async function surveyNotices(box) {
  const { url, requests } = await webServer();
  const routes = `webhook(${url}/webhook), slack(${url}/slack), pagerduty(env:KEY, ${url}/pagerduty), alertmanager(${url}/alertmanager)`;
  box.rules(`config { settle(0s) }
    Contact(admin) { mail(${routes}) resolved }
    Collector(gauge) { command(printenv LOGNAME) }
    Ruleset(levels) collector(gauge) {
      Rule(high) { name(open) value(level, gt, 5) page(admin) run(/bin/true) }
      Rule(many) { name(many.*) mail(admin) }
    }`);
  const found = {};
  const cycle = async (instances) => {
    box.env = { KEY: 'routing-key', LOGNAME: JSON.stringify(instances) };
    return (await succeed(box, 'once', 'site.rules', '--json', '--state-dir', box.state)).actions;
  };
  const surveyRequests = (occasion) => {
    for (const { url: path, json, headers } of requests.splice(0)) {
      const list = `POST ${path}, for ${occasion}`;
      const named = ['content-type', 'idempotency-key'].filter((name) => headers[name]);
      found[list] = [...(found[list] ?? []), ...keysOf([json]), ...named.map((name) => `header ${name}`)];
    }
  };

  found['once --json'] = keysOf(await cycle([{ name: 'open', level: 7 }]));
  surveyRequests('an alert');
  const explained = await succeed(box, 'explain', 'site.rules', 'open', '--json', '--state-dir', box.state);
  found['explain --json, from the history'] = keysOf(explained.actions.filter(({ history }) => history));
  await cycle([{ name: 'open', level: 0 }]);
  surveyRequests('an all-clear');
  await cycle(Array.from({ length: 102 }, (_, i) => ({ name: `many${i}` })));
  surveyRequests('a digest');
  found['history --json'] = keysOf(await box.history('--action', 'resolved'));
  return found;
}
