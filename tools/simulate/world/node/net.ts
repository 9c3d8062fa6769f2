import { Duplex } from 'node:stream';
import { Kernel } from '../../kernel/kernel.ts';
import { systemError } from '../files.ts';
import { currentHost } from '../host.ts';

export { isIP, isIPv4, isIPv6 } from 'node:net';

/** On a slow network an answer takes this long, which is still within a probe's time. */
const SLOW_MS = 3000;

/** The server takes the connection, says nothing, and closes when the client does. */
export function connect({ port = 0, signal }: { port?: number; signal?: AbortSignal }): Duplex {
  const kernel = Kernel.running;
  const host = currentHost(kernel);
  const socket: Duplex = new Duplex({
    signal,
    read() {},
    write: (_chunk, _encoding, done) => done(),
    final(done) {
      socket.push(null);
      done();
    },
  });
  const state = host.portState(port);
  const takes = host.has('slow network') ? SLOW_MS : kernel.random.integer(4, 30);
  const error = host.has('sockets') ? 'EMFILE' : state === 'closed' ? 'ECONNREFUSED' : undefined;
  const answer = (): void => {
    if (error) socket.destroy(systemError(error, `port ${port}`));
    else if (state === 'open' && !socket.destroyed) socket.emit('connect');
  };
  kernel.begin('connect');
  kernel.schedule(takes, answer, kernel.current);
  return socket;
}
