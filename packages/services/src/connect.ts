import { type Credentials, Link, parseCredentials, setUpStreams } from '@sysranger/bus/nats';
import { describeFileError, readTextFile } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import type { BusOptions } from './options.ts';

const MAX_FILE_BYTES = 2 ** 20;

/** An operator's command reads or writes, and `probe` takes any role. The others are services, which wait for the bus for ever. */
type Purpose = 'agent' | 'evaluator' | 'notifier' | 'recorder' | 'console' | 'read' | 'write' | 'probe';

async function read<T>(flag: string, path: string, parse: (text: string) => T): Promise<T> {
  try {
    return parse(await readTextFile(path, { maxBytes: MAX_FILE_BYTES }));
  } catch (error) {
    throw new InputError(`cannot use ${flag} ${path}: ${describeFileError(error)}`);
  }
}

function asAuthority(text: string): { ca: string } {
  if (!text.includes('BEGIN CERTIFICATE')) throw new Error('it is not a certificate in PEM');
  return { ca: text };
}

/** `host` is the one that the credentials are for, if they are a host's. */
export async function openLink(
  options: BusOptions,
  purpose: Purpose,
  log: Log,
): Promise<{ link: Link; host?: string }> {
  const { nats: servers = [], creds, tlsCa } = options;
  const { role, host, connection }: Credentials = creds
    ? await read('--creds', creds, parseCredentials)
    : { connection: {} };
  const patient = !['read', 'write', 'probe'].includes(purpose);
  const wanted =
    purpose === 'agent' ? 'host' : purpose === 'evaluator' || purpose === 'notifier' ? purpose : 'operator';
  if (role && role !== wanted && purpose !== 'probe')
    throw new InputError(`${creds} holds ${role} credentials, and this command needs ${wanted} ones`);

  // The client would otherwise fall back on plain text, if the server offered nothing better.
  const insisted = servers.some((url) => /^tls:/i.test(url)) ? {} : undefined;
  const tls = tlsCa ? await read('--tls-ca', tlsCa, asAuthority) : (connection.tls ?? insisted);
  const link = new Link({
    patient,
    log,
    connection: { ...connection, ...(tls && { tls }), servers, name: `sysranger ${purpose}` },
    // A host has no right to JetStream. Until someone else has made the streams, it spools.
    setUp:
      ['read', 'probe', 'console'].includes(purpose) || (purpose === 'agent' && creds)
        ? undefined
        : (session) => setUpStreams(session, options),
  });
  return { link, host };
}
