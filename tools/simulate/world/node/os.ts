import { Kernel } from '../../kernel/kernel.ts';
import { currentHost, MEMORY_BYTES, type Process } from '../host.ts';

export const machine = (): string => 'x86_64';
export const totalmem = (): number => MEMORY_BYTES;
export const tmpdir = (): string => '/tmp';
export const availableParallelism = (): number => 1;

function find(pid: number): Process {
  const process = currentHost(Kernel.running).processes.get(pid);
  if (!process) throw Object.assign(new Error('no such process'), { info: { code: 'ESRCH' } });
  return process;
}

export const getPriority = (pid?: number): number => (pid ? find(pid).nice : 0);
export const setPriority = (pid: number, nice: number): void => currentHost(Kernel.running).renice(find(pid), nice);
