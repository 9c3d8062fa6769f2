import {
  type Credentials,
  FleetNames,
  isForbidden,
  Link,
  type LinkOptions,
  parseCredentials,
  setUpStreams,
} from '@sysranger/bus/nats';
import { describeFileError, readTextFile } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { systemClock, within } from '@sysranger/runtime';
import type { BusOptions } from './options.ts';

const MAX_FILE_BYTES = 2 ** 20;
const REREAD_MS = 2000;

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

/** Takes the login out of the URLs, so that no message can show it. One without a password is a token. */
function splitLogin(urls: string[]): { servers: string[]; user?: string; pass?: string; token?: string } {
  const [login] = urls.flatMap((url) => /^\w+:\/\/(.*)@/.exec(url)?.[1] ?? []);
  const servers = urls.map((url) => url.replace(/\/\/.*@/, '//'));
  const [user, pass] = login?.split(/:(.*)/s, 2).map(decodeURIComponent) ?? [];
  return pass === undefined ? { servers, ...(user && { token: user }) } : { servers, user, pass };
}

/** What the files of --creds and --tls-ca hold now. */
async function readCredentials({ nats = [], creds, tlsCa }: BusOptions): Promise<Credentials> {
  const credentials: Credentials = creds ? await read('--creds', creds, parseCredentials) : { connection: {} };
  const { authenticator, tls: own } = credentials.connection;
  // A tls:// URL must require TLS. Without TLS options, the client uses plain text if the server offers no TLS.
  const requiredTls = nats.some((url) => /^tls:/i.test(url)) ? {} : undefined;
  const tls = tlsCa ? await read('--tls-ca', tlsCa, parseCaCertificate) : (own ?? requiredTls);
  return { ...credentials, connection: { ...(authenticator && { authenticator }), ...(tls && { tls }) } };
}

/**
 * Opens a link to the fleet's bus. If the credentials are a host's, the result has that host's name. Otherwise an agent
 * gives its name with `ownHost`. `messages` is the version that the credentials say the fleet reads.
 */
export async function openLink(
  options: BusOptions,
  purpose: Purpose,
  log: Log,
  ownHost?: () => string,
): Promise<{ link: Link; host?: string; messages?: number }> {
  const { nats = [], creds } = options;
  let credentials = await readCredentials(options);
  const { role, host } = credentials;
  const patient = !['read', 'write', 'probe'].includes(purpose);
  const wanted =
    purpose === 'agent' ? 'host' : purpose === 'evaluator' || purpose === 'notifier' ? purpose : 'operator';
  if (role && role !== wanted && purpose !== 'probe')
    throw new InputError(`${creds} holds ${role} credentials, and this command needs ${wanted} ones`);
  const { fleet = credentials.fleet, jsDomain = credentials.jsDomain } = options;
  if ((role || host) && fleet !== credentials.fleet)
    throw new InputError(
      `${creds} is for ${credentials.fleet ? `the fleet ${credentials.fleet}` : 'a fleet without a name'}, and not for ${fleet}`,
    );

  const names = new FleetNames({ fleet, jsDomain });
  const inboxPrefix = names.inbox(host ?? ownHost?.());
  // A host's rights do not include JetStream's API, so its agent spools until another role has made the streams.
  const isHost = purpose === 'agent';
  const setUp: LinkOptions['setUp'] = (session) =>
    setUpStreams(session, options, log).catch((error) =>
      isHost && isForbidden(error) ? undefined : Promise.reject(error),
    );
  const link = new Link({
    patient,
    log,
    names,
    connection: { ...splitLogin(nats), inboxPrefix, name: `sysranger ${purpose}` },
    async reread() {
      // A file that is being replaced may be missing for a moment, and one from a pipe can be read only once.
      if (patient)
        credentials = (await within(systemClock, REREAD_MS, readCredentials(options)).catch(() => {})) ?? credentials;
      return credentials.connection;
    },
    setUp: ['read', 'probe', 'console'].includes(purpose) || (isHost && creds) ? undefined : setUp,
  });
  return { link, host, messages: credentials.messages };
}
