import { readFileSync, writeFileSync } from 'node:fs';
import { isThreadName } from '@sysranger/protocol';

const NAME_FILE = '/proc/self/comm';

/** From Node 24 on, ps would show the monitor as MainThread. Setting `process.title` would replace its command line too. */
export function keepProcessName(): void {
  try {
    if (isThreadName(readFileSync(NAME_FILE, 'utf8').trim())) writeFileSync(NAME_FILE, 'sysranger');
  } catch {
    // Without Linux's /proc, a thread's name is not the process's.
  }
}
