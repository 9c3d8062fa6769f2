import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { describeFileError } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';

// SIGHUP cannot say whether a reload worked. Over this Unix socket, a client sends the line "reload", and gets one line
// of JSON once the reload is over.

export interface ReloadResult {
  ok: boolean;
  text: string;
}

async function isServed(path: string): Promise<boolean> {
  const socket = connect(path);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Only this user and root can connect. Returns a function that closes the socket. */
export async function serveControlSocket(path: string, reload: () => Promise<ReloadResult>): Promise<() => void> {
  const server = createServer((socket) => {
    socket.on('error', () => {});
    createInterface(socket)
      .on('error', () => {})
      .once('line', async (line) => {
        const result = line === 'reload' ? await reload() : { ok: false, text: 'the only request is "reload"' };
        socket.end(`${JSON.stringify(result)}\n`);
      });
  });
  try {
    // A service that was killed leaves its socket behind.
    if (lstatSync(path, { throwIfNoEntry: false })?.isSocket() && !(await isServed(path))) rmSync(path);
    await once(server.listen(path), 'listening');
    chmodSync(path, 0o600);
  } catch (error) {
    throw new InputError(`cannot use the control socket ${path}: ${describeFileError(error)}`);
  }
  return () => void server.close();
}

export async function requestReload(path: string): Promise<ReloadResult> {
  const socket = connect(path);
  try {
    socket.write('reload\n');
    let answer = '';
    for await (const chunk of socket) answer += chunk;
    if (!answer) throw new Error('it stopped before it answered');
    return JSON.parse(answer);
  } catch (error) {
    throw new InputError(`no service answers on ${path}: ${describeFileError(error)}`);
  }
}
