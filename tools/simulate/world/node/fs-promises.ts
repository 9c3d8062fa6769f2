import { Kernel } from '../../kernel/kernel.ts';
import { systemError } from '../files.ts';
import { currentHost, type SimulatedHost } from '../host.ts';
import { find, kindOf, statsOf } from './fs.ts';

/** Each call takes this long on a slow disk, which is enough for the search of a wildcard to be cut short. */
const SLOW_MS = 8000;

function call<T>(path: string, work: (host: SimulatedHost) => T): Promise<T> {
  const host = currentHost(Kernel.running);
  const attempt = (): T => {
    if (host.has('files')) throw systemError('EIO', path);
    return work(host);
  };
  return host.kernel.io('file', attempt, host.has('slow disk') && path.startsWith('/sim/etc') ? SLOW_MS : undefined);
}

export const stat = (path: string): Promise<object> => call(path, (host) => statsOf(find(host, path)));
export const lstat = stat;
export const realpath = (path: string): Promise<string> => stat(path).then(() => path);

export function readdir(path: string, options?: { withFileTypes?: boolean }): Promise<unknown[]> {
  return call(path, (host) => {
    if (host.files.get(path)) throw systemError('ENOTDIR', path);
    find(host, path);
    const entryOf = (name: string): object => ({ name, ...kindOf(find(host, `${path.replace(/\/$/, '')}/${name}`)) });
    return host.files.list(path).map((name) => (options?.withFileTypes ? entryOf(name) : name));
  });
}

export function open(path: string): Promise<object> {
  return call(path, (host) => {
    const file = find(host, path);
    let next = 0;
    return {
      stat: async () => statsOf(file),
      close: async () => {},
      async read(buffer: Buffer, offset: number = 0, length: number = buffer.length, position: number | null = null) {
        const from = Math.min(position ?? next, file.content.length);
        const bytesRead = file.content.copy(buffer, offset, from, Math.min(file.content.length, from + length));
        if (position === null) next += bytesRead;
        return { buffer, bytesRead };
      },
    };
  });
}
