import { parseDuration, readOptionFilter, readSilenceStart } from '@sysranger/grammar';
import { howToEndBlock, type Overview, type SilenceRequest } from '@sysranger/protocol';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { HTTPException } from 'hono/http-exception';

const MAX_BODY_BYTES = 16 * 1024;
const MAX_TEXT = 1000;
const MAX_SILENCE_SECONDS = 1e10;
const DEFAULT_EVENTS = 100;
const MAX_EVENTS = 5000;
const SILENCE_KEYS = ['host', 'options', 'rule', 'instance', 'all', 'repairsOnly', 'from', 'for', 'reason', 'by'];

const badRequest = (message: string): HTTPException => new HTTPException(400, { message });

function readOptions(given: unknown): string[] {
  const texts = given ?? [];
  const problem = '"options" must be a list of NAME=VALUE or NAME, such as ["rack=a"]';
  if (!Array.isArray(texts)) throw badRequest(problem);
  return texts.map((text) => {
    const filter = typeof text === 'string' && text.length <= MAX_TEXT && readOptionFilter(text);
    if (!filter) throw badRequest(problem);
    return filter;
  });
}

function readSilence(body: unknown): SilenceRequest {
  if (typeof body !== 'object' || body === null) throw badRequest('send a JSON object');
  const given = body as Record<string, unknown>;
  // Unknown keys are refused: ignoring a misspelt selector would silence more than was meant.
  const unknownKey = Object.keys(given).find((key) => !SILENCE_KEYS.includes(key));
  if (unknownKey) throw badRequest(`a silence has no "${unknownKey}"; it has ${SILENCE_KEYS.join(', ')}`);
  const text = (key: string): string | undefined => {
    const value = given[key] ?? '';
    if (typeof value !== 'string' || value.length > MAX_TEXT)
      throw badRequest(`"${key}" must be text of up to ${MAX_TEXT} characters`);
    return value.trim() || undefined;
  };
  const [host, rule, instance, reason] = ['host', 'rule', 'instance', 'reason'].map(text);
  const options = readOptions(given.options);
  if (Boolean(host || rule || instance || options.length > 0) === (given.all === true))
    throw badRequest('say what to silence, by host, option, rule or instance, or else choose all');
  const seconds = parseDuration(text('for') ?? '1h') ?? 0;
  if (seconds < 1 || seconds > MAX_SILENCE_SECONDS) throw badRequest('give a duration such as 30m, 2h or 1d');
  if (!reason) throw badRequest('give a reason, for whoever finds the silence');
  const repairsOnly = given.repairsOnly ?? false;
  if (typeof repairsOnly !== 'boolean') throw badRequest('"repairsOnly" must be true or false');
  const start = readSilenceStart(text('from') ?? 'now', Date.now());
  if ('problem' in start) throw badRequest(`"from" ${start.problem}`);
  const { from } = start;
  return {
    host,
    options,
    rule,
    instance,
    repairsOnly,
    reason,
    from,
    until: from + seconds * 1000,
    by: text('by') ?? 'console',
  };
}

function readAck(body: unknown): { by: string; reason: string } {
  const { by = 'console', reason = '' } = (body ?? {}) as Record<string, unknown>;
  if (typeof by === 'string' && typeof reason === 'string' && by.length + reason.length <= MAX_TEXT)
    return { by, reason };
  throw badRequest(`"by" and "reason" must be text of up to ${MAX_TEXT} characters`);
}

/** The routes under /api. */
export function apiOf(overview: Overview): Hono {
  const tooLarge = (): never => {
    throw new HTTPException(413, { message: `the request is over ${MAX_BODY_BYTES} bytes` });
  };
  return new Hono()
    .get('/status', async (c) => c.json(await overview.status()))
    .get('/host', async (c) => {
      const name = c.req.query('name');
      if (!name) throw badRequest("give the host's name");
      return c.json(await overview.host(name));
    })
    .get('/watched', async (c) => c.json(await overview.watched(c.req.query('host'))))
    .get('/events', async (c) => {
      const { host, action, alert, find, limit = String(DEFAULT_EVENTS) } = c.req.query();
      if (!/^[1-9]\d*$/.test(limit) || Number(limit) > MAX_EVENTS)
        throw badRequest(`"limit" must be from 1 to ${MAX_EVENTS}`);
      return c.json(await overview.events({ host, action, alert, find, limit: Number(limit) }));
    })
    .post('/silences', bodyLimit({ maxSize: MAX_BODY_BYTES, onError: tooLarge }), async (c) => {
      const request = readSilence(await c.req.json().catch(() => undefined));
      return c.json(await overview.addSilence(request), 201);
    })
    .on(['POST', 'DELETE'], '/alerts/:id/ack', bodyLimit({ maxSize: MAX_BODY_BYTES, onError: tooLarge }), async (c) => {
      const ack = c.req.method === 'POST' ? readAck(await c.req.json().catch(() => undefined)) : null;
      const [alert] = await overview.acknowledge([c.req.param('id')], ack);
      if (alert) return c.json(alert);
      throw new HTTPException(404, { message: 'there is no such open alert' });
    })
    .delete('/silences/:id', async (c) => {
      if (await overview.endSilence(c.req.param('id'))) return c.body(null, 204);
      const aboutBlock = howToEndBlock((await overview.status()).silences, [c.req.param('id')]);
      if (aboutBlock) throw new HTTPException(409, { message: aboutBlock });
      throw new HTTPException(404, { message: 'there is no such silence' });
    });
}
