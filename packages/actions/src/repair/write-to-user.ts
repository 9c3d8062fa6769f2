import { type Host, writeToTerminals } from '@sysranger/host';
import { plural, printable, shorten } from '@sysranger/protocol';
import type { HostChange } from './machine.ts';

const MAX_LENGTH = 2000;

async function write({ source, accounts }: Host, user: string, text: string): Promise<string> {
  const uid = (await accounts.uidsOf([user])).get(user);
  if (uid === undefined) throw new Error(`there is no user ${user}`);
  const { processes } = await source.processes();
  const devices = new Set(processes.flatMap((one) => (one.realUid === uid ? [one.tty] : [])));
  // Without /proc, no process's terminal is known. Then any pseudo-terminal counts, as one exists only while in use.
  const inUse = (device: number, path: string): boolean =>
    devices.has(device) || (devices.has(null) && path.startsWith('/dev/pts/'));
  const lines = ['', 'Message from System Ranger:', ...shorten(text, MAX_LENGTH).split('\n').map(printable), ''];
  const count = writeToTerminals(uid, inUse, lines.join('\r\n'));
  if (count === 0) throw new Error(`${user} has no terminal that takes it`);
  return `wrote to ${plural(count, 'terminal')}`;
}

/** The host's part of `tell`: it writes the notifier's text on the user's terminals. */
export function writeToUser(user: string, text: string): HostChange {
  return { kind: 'tell', pretended: `told ${user}`, apply: (host) => write(host, user, text) };
}
