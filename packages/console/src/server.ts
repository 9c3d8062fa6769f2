import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { getRequestListener } from '@hono/node-server';
import { errorText, type Overview } from '@sysranger/protocol';
import { type Context, Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import { timeout } from 'hono/timeout';
import { type AccessOptions, type Caller, crossSiteRefusal, rightsOf } from './access.ts';
import { apiOf } from './api.ts';
import type { ServiceMetrics } from './service-metrics.ts';

/** The build puts the page beside this file. */
const PAGE = new URL('page/', import.meta.url);
const FILES = { '/app.js': 'text/javascript', '/app.css': 'text/css' };
const API_TIMEOUT_MS = 20_000;
/** Any local user can connect, and must not be able to use up the descriptors that the monitor needs. */
const MAX_CONNECTIONS = 128;

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'X-Content-Type-Options': 'nosniff',
  'Referrer-Policy': 'same-origin',
  'Cache-Control': 'no-store',
};

export interface ServerOptions extends AccessOptions {
  host: string;
  port: number;
  metrics: ServiceMetrics;
  /** Without it, only /metrics and /healthz are served. */
  overview?: Overview;
  /** If set, requests for changes are refused with this reason. */
  readOnly?: string;
}

function callerOf({ req }: Context): Caller {
  return { host: req.header('host'), origin: req.header('origin'), authorization: req.header('authorization') };
}

function appOf(options: ServerOptions): Hono {
  const { metrics, overview, token, readOnly } = options;
  const mayRead = (c: Context): boolean => rightsOf(callerOf(c), options) !== 'none';
  const app = new Hono();
  app.onError((error, c) => c.json({ error: errorText(error) }, error instanceof HTTPException ? error.status : 500));
  app.use(async (c, next) => {
    for (const [name, value] of Object.entries(HEADERS)) c.header(name, value);
    const message = crossSiteRefusal(callerOf(c), options);
    if (message) throw new HTTPException(403, { message });
    await next();
  });

  // These routes need no token: they reveal no data without it, and the page must load in order to ask for it.
  app.get('/healthz', (c) => {
    const problems = metrics.problems();
    return problems.length === 0 ? c.text('ok\n') : c.text(`${mayRead(c) ? problems.join('\n') : 'failing'}\n`, 503);
  });
  if (overview) {
    app.get('/', async (c) => c.html(await readFile(new URL('index.html', PAGE), 'utf8'), mayRead(c) ? 200 : 401));
    for (const [path, type] of Object.entries(FILES))
      app.get(path, async (c) =>
        c.body(await readFile(new URL(`.${path}`, PAGE), 'utf8'), 200, { 'Content-Type': `${type}; charset=utf-8` }),
      );
  }

  app.use(async (c, next) => {
    const rights = rightsOf(callerOf(c), options);
    const isRead = c.req.method === 'GET' || c.req.method === 'HEAD';
    if (!isRead && readOnly) throw new HTTPException(403, { message: readOnly });
    if (rights === 'write' || (rights === 'read' && isRead)) return next();
    if (!token)
      throw new HTTPException(403, { message: 'this needs a token, and there is none: start it with --token-file' });
    c.header('WWW-Authenticate', 'Bearer');
    throw new HTTPException(401, {
      message: c.req.header('authorization') ? 'that is not the token' : 'this needs the token',
    });
  });
  app.get('/metrics', async (c) => {
    const { type, text } = await metrics.render();
    return c.body(text, 200, { 'Content-Type': type });
  });
  const timedOut = (): HTTPException =>
    new HTTPException(504, { message: metrics.problems()[0] ?? 'no answer in time' });
  if (overview) app.use('/api/*', timeout(API_TIMEOUT_MS, timedOut)).route('/api', apiOf(overview));
  return app.notFound((c) =>
    c.json({ error: overview ? 'there is no such page' : 'this service has only /metrics and /healthz' }, 404),
  );
}

/** Serves until the signal. Resolves with the port, which the system chooses if it was given as 0. */
export async function listen(options: ServerOptions, signal: AbortSignal): Promise<number> {
  const listener = getRequestListener(appOf(options).fetch);
  const server = createServer(
    { headersTimeout: 10_000, requestTimeout: 15_000, connectionsCheckingInterval: 5000 },
    listener,
  );
  server.maxConnections = MAX_CONNECTIONS;
  await once(server.listen(options.port, options.host), 'listening');
  signal.addEventListener('abort', () => server.close().closeAllConnections());
  // A failure to accept one connection must not end the monitor.
  return (server.on('error', () => {}).address() as AddressInfo).port;
}
