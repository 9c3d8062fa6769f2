import { type Credentials, Link, parseCredentials, setUpStreams } from '@sysranger/bus/nats';
import { describeFileError, readTextFile } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import type { BusOptions } from './options.ts';

const MAX_FILE_BYTES = 2 ** 20;

/**
 * What a link is for. `read`, `write` and `probe` are for an operator's commands, which give up if the bus is down;
 * `probe` accepts the credentials of any role. The others are services, which wait for the bus for ever.
 */
type Purpose = 'agent' | 'evaluator' | 'notifier' | 'recorder' | 'console' | 'read' | 'write' | 'probe';

async function read<T>(flag: string, path: string, parse: (text: string) => T): Promise<T> {
  try {
    return parse(await readTextFile(path, { maxBytes: MAX_FILE_BYTES }));
  } catch (error) {
    throw new InputError(`cannot use ${flag} ${path}: ${describeFileError(error)}`);
  }
}

function parseCaCertificate(text: string): { ca: string } {
  if (!text.includes('BEGIN CERTIFICATE')) throw new Error('it is not a certificate in PEM');
  return { ca: text };
}

/** Opens a link to the fleet's bus. If the credentials are a host's, the result has that host's name. */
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

  // A tls:// URL must require TLS. Without TLS options, the client uses plain text if the server offers no TLS.
  const requiredTls = servers.some((url) => /^tls:/i.test(url)) ? {} : undefined;
  const tls = tlsCa ? await read('--tls-ca', tlsCa, parseCaCertificate) : (connection.tls ?? requiredTls);
  const link = new Link({
    patient,
    log,
    connection: { ...connection, ...(tls && { tls }), servers, name: `sysranger ${purpose}` },
    // A host's credentials cannot use JetStream's API, so its agent spools until another role has made the streams.
    setUp:
      ['read', 'probe', 'console'].includes(purpose) || (purpose === 'agent' && creds)
        ? undefined
        : (session) => setUpStreams(session, options),
  });
  return { link, host };
}
