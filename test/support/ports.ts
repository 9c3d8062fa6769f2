import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';

const handedOut = new Set();

/**
 * A port for a server that cannot say which one it chose, or that is started again. It lies below the range that the
 * kernel hands out, and in this worker's own part, so it stays free while its server is down.
 */
export async function sparePort() {
  for (;;) {
    const port = 12_000 + (Number(process.env.VITEST_POOL_ID ?? 0) % 10) * 2000 + randomInt(2000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    const server = createServer().listen(port, '127.0.0.1');
    const isFree = await once(server, 'listening').catch(() => false);
    if (!isFree) continue;
    await once(server.close(), 'close');
    return port;
  }
}
