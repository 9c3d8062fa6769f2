import { Kernel } from '../../kernel/kernel.ts';
import { currentHost } from '../host.ts';

export function openProcess(pid: number): { signal(name: string): boolean; close(): void } | undefined {
  const host = currentHost(Kernel.running);
  const signal = (name: string): boolean => {
    host.kernel.begin('signal');
    return host.signal(pid, name);
  };
  return host.processes.has(pid) ? { signal, close() {} } : undefined;
}

export function closeDescriptorsOnExec(): void {}
