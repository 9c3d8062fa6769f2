import { Kernel } from '../../kernel/kernel.ts';
import { type File, systemError } from '../files.ts';
import { currentHost, type SimulatedHost } from '../host.ts';

const DIRECTORY = { inode: 2, content: Buffer.alloc(0), modified: 0, mode: 0o755 };

export function find(host: SimulatedHost, path: string): File {
  const file = host.files.get(path) ?? (host.files.isDirectory(path) ? DIRECTORY : undefined);
  if (!file) throw systemError('ENOENT', path);
  return file;
}

export function kindOf(file: File): Record<string, () => boolean> {
  const no = (): boolean => false;
  return {
    isFile: () => file !== DIRECTORY,
    isDirectory: () => file === DIRECTORY,
    isSymbolicLink: no,
    isFIFO: no,
    isSocket: no,
    isBlockDevice: no,
    isCharacterDevice: no,
  };
}

export function statsOf(file: File): object {
  const { inode, mode, content, modified } = file;
  const times = { mtimeMs: modified, ctimeMs: modified, birthtimeMs: 0 };
  return { dev: 1, ino: inode, uid: 0, gid: 0, nlink: 1, mode, size: content.length, ...times, ...kindOf(file) };
}

export function statSync(path: string, options?: { throwIfNoEntry?: boolean }): object | undefined {
  const host = currentHost(Kernel.running);
  const isMissing = !host.files.get(path) && !host.files.isDirectory(path);
  return isMissing && options?.throwIfNoEntry === false ? undefined : statsOf(find(host, path));
}

export const lstatSync = statSync;
export const accessSync = (path: string): void => void statSync(path);
export const existsSync = (path: string): boolean => statSync(path, { throwIfNoEntry: false }) !== undefined;
