import { isIPv6 } from 'node:net';
import { findProgram, plainEnvironment, requireTrusted, runCommand } from '@sysranger/host';
import { shorten } from '@sysranger/protocol';
import { addressesOf, firstSuccess } from './addresses.ts';
import { type Attempt, CannotProbe } from './attempt.ts';

/** One lost packet is no outage. */
const PACKETS = 3;

/** Node cannot open an ICMP socket, so this runs ping(8), with only the flags that every system's has. */
async function pingAddress(
  program: string,
  address: string,
  timeout: number,
  path?: string,
): Promise<number | undefined> {
  const words = [program, ...(isIPv6(address) ? ['-6'] : []), '-n', '-c', '1', address];
  for (let sent = 0; sent < PACKETS; sent++) {
    const options = { timeout: timeout / PACKETS, env: { ...plainEnvironment(path), LC_ALL: 'C' } };
    const { status, ending, timedOut, stdout, stderr } = await runCommand(words, options);
    const milliseconds = /time[=<]([\d.]+)/.exec(stdout)?.[1];
    if (status === 0) return milliseconds === undefined ? undefined : Number(milliseconds) / 1000;
    if (/unreachable|no route|assign requested/i.test(stderr))
      throw Object.assign(new Error('there is no route to it'), { code: 'ENETUNREACH' });
    if (status === null && !timedOut) throw new CannotProbe(`ping ${ending}`);
    if (status !== null && stderr.trim()) throw new CannotProbe(`ping failed: ${shorten(stderr.trim(), 200)}`);
  }
  throw new Error(`it answered none of ${PACKETS} pings`);
}

export async function ping(host: string, timeout: number, attempt: Attempt): Promise<void> {
  const program = findProgram('ping', attempt.path);
  if (!program) throw new CannotProbe('there is no program ping');
  requireTrusted(program);
  const addresses = await addressesOf(host, attempt);
  attempt.waitingFor = 'answer to a ping';
  attempt.hasSucceeded(
    await firstSuccess(addresses.map((address) => pingAddress(program, address, timeout, attempt.path))),
  );
}
