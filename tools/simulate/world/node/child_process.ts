import { EventEmitter } from 'node:events';
import { basename } from 'node:path';
import { Kernel } from '../../kernel/kernel.ts';
import { systemError } from '../files.ts';
import { currentHost } from '../host.ts';

class Pipe extends EventEmitter {
  resume(): void {}
  destroy(): void {}
}

class Child extends EventEmitter {
  pid?: number;
  /** The fifth closes when a daemon's program has begun. */
  readonly stdio = [null, null, null, null, new Pipe()] as const;
  unref(): void {}
}

/** Runs the programs in /sim/bin, and the shell's `test -e`. The monitor may have wrapped them in a shell of its own. */
export function spawn(program: string, args: string[]): Child {
  const kernel = Kernel.running;
  const host = currentHost(kernel);
  const owner = kernel.current;
  const child = new Child();
  const later = (task: () => void): void => void kernel.schedule(kernel.random.integer(5, 50), task, owner);
  const exit = (status: number | null, signal?: string): void =>
    later(() => {
      child.emit('exit', status, signal);
      child.emit('close');
    });
  kernel.begin('spawn');

  const words = [program, ...args];
  const tested = /^test -[ef] (\S+)$/.exec(words.at(-1) ?? '')?.[1];
  const index = words.findIndex((word) => word.startsWith('/sim/bin/'));
  const path = words[index] ?? '';
  const name = basename(path);
  if (tested && !host.has('test commands')) exit(host.files.get(tested) ? 0 : 1);
  else if (!path) later(() => child.emit('error', systemError(tested ? 'EAGAIN' : 'ENOENT', program)));
  else if (name === 'webd' || name === 'queued') {
    const process = host.startDaemon(name);
    child.pid = process.pid;
    process.onEnd = () => exit(null, 'SIGTERM');
    later(() => child.stdio[4].emit('close'));
  } else {
    kernel.schedule(host.run(path, words.slice(index + 1)), () => exit(0));
  }
  return child;
}
