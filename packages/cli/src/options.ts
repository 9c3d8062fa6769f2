import { MIN_PERIOD_SECONDS, parseDuration, units } from '@sysranger/grammar';
import { DOMAIN_NAME, FLEET_NAME, UsageError } from '@sysranger/protocol';
import type { ServiceOptions } from '@sysranger/services';
import { InvalidArgumentError, Option } from 'commander';

/** The flags that several commands share, as they arrive once parsed. */
export interface CommonOptions extends ServiceOptions {
  json?: boolean;
  controlSocket?: string;
}

export function wholeNumber(most: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d*$/.test(text) && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Write a whole number from 1 to ${most}.`);
  };
}

export function nonEmpty(text: string): string {
  if (text.trim()) return text;
  throw new InvalidArgumentError('It cannot be empty.');
}

/** In seconds. */
export function duration(text: string): number {
  const seconds = parseDuration(text);
  if (seconds !== undefined && seconds >= MIN_PERIOD_SECONDS && seconds < 1e10) return seconds;
  throw new InvalidArgumentError('Write a duration such as 30s, 5m or 1h30m, of at least 100ms.');
}

/** In bytes. */
export function size(text: string): number {
  const bytes = units.size.parse(text);
  if (bytes !== undefined && bytes >= 2 ** 12 && bytes < 2 ** 50) return Math.round(bytes);
  throw new InvalidArgumentError('Write a size such as 256M or 10G, of at least 4K.');
}

function canDecode(text: string): boolean {
  try {
    decodeURIComponent(text);
    return true;
  } catch {
    return false;
  }
}

/** Throws a UsageError, since commander's InvalidArgumentError would print the text, which may hold a password. */
function servers(text: string): string[] {
  const urls = text.split(',').map((url) => url.trim());
  const isUrl = (url: string): boolean =>
    /^((nats|tls):\/\/(\S+@)?)?([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?\/?$/i.test(url);
  if (!urls.every((url) => isUrl(url) && canDecode(url)))
    throw new UsageError(
      '--nats is not valid. Write tls://host:4222 or tls://user:password@host:4222, with commas between the servers of a cluster. In a password, write %2C for a comma, %25 for a % and %20 for a space.',
    );
  if (new Set(urls.flatMap((url) => /\/\/(.*)@/.exec(url)?.[1] ?? [])).size > 1)
    throw new UsageError('the servers in --nats have different logins; give one, which is used for all of them');
  // Every user can read a command line, and an agent's own is in its snapshots.
  if (text.includes('@'))
    process.title = ['sysranger', ...process.argv.slice(2).map((word) => word.replace(/\/\/[^,]*@/g, '//'))].join(' ');
  return urls;
}

function matching(pattern: RegExp, advice: string): (text: string) => string {
  return (text) => {
    if (pattern.test(text)) return text;
    throw new InvalidArgumentError(advice);
  };
}

function address(text: string): CommonOptions['listen'] {
  const [, bracketed, plain, port] = /^(?:(?:\[([\da-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(text) ?? [];
  if (port && Number(port) < 65_536) return { host: bracketed || plain || '127.0.0.1', port: Number(port) };
  throw new InvalidArgumentError('Write HOST:PORT, as in 127.0.0.1:7264 or [::]:7264. A port alone is on loopback.');
}

/** Throws a UsageError, since commander's InvalidArgumentError would print the URL, which is a secret. */
function heartbeatUrl(text: string): string {
  if (text === '' || (/^https?:/i.test(text) && URL.canParse(text))) return text;
  throw new UsageError('the heartbeat must be an http:// or https:// URL');
}

export const gather = (text: string, earlier: string[] = []): string[] => [...earlier, ...text.split(',')];

const flags = {
  json: () => [new Option('--json', 'print JSON lines')],
  dryRun: () => [new Option('--dry-run', 'only report: repair nothing, send nothing, store nothing')],
  stateDir: () => [
    new Option(
      '--state-dir <dir>',
      'where state is kept (default: /var/lib/sysranger for root, else ~/.local/state/sysranger)',
    ).argParser(nonEmpty),
  ],
  procfs: () => [
    new Option('--procfs <dir>', 'read this tree instead of /proc; repairs are then refused').argParser(nonEmpty),
    new Option('--no-procfs', 'do without /proc, as on a system that has none'),
  ],
  host: () => [new Option('--host <name>', 'the name of this host').argParser(nonEmpty)],
  every: () => [
    new Option('--every <duration>', 'time between snapshots, in place of what the rules say').argParser(duration),
  ],
  workers: () => [
    new Option(
      '--workers <n>',
      'the most threads that evaluate rules (default: one a core, up to 4; a replay uses its own thread)',
    ).argParser(wholeNumber(256)),
  ],
  nats: () => [new Option('--nats <url>', "the fleet's NATS servers, with commas between them").argParser(servers)],
  creds: () => [
    new Option('--creds <file>', 'credentials from "sysranger fleet", a NATS .creds file or an nkey seed').argParser(
      nonEmpty,
    ),
  ],
  tlsCa: () => [
    new Option(
      '--tls-ca <file>',
      "the authority that signed the servers' certificates, if it is not the fleet's own",
    ).argParser(nonEmpty),
  ],
  fleet: () => [
    new Option(
      '--fleet <name>',
      'keeps this fleet apart from others in the same NATS account (default: the name in --creds, or none)',
    ).argParser(matching(FLEET_NAME, 'Write up to 32 small letters, digits and hyphens, beginning with a letter.')),
  ],
  jsDomain: () => [
    new Option(
      '--js-domain <name>',
      'the JetStream domain that holds the streams (default: the one in --creds, or none)',
    ).argParser(matching(DOMAIN_NAME, 'Write up to 64 letters, digits, hyphens and underscores.')),
  ],
  replicas: () => [
    new Option('--replicas <n>', 'copies of each stream (for new streams: 3 in a cluster, else 1)').argParser(
      wholeNumber(5),
    ),
  ],
  retention: () => [
    new Option('--retention <duration>', 'how long observations and reports are kept (for new streams: 1d)').argParser(
      duration,
    ),
  ],
  maxBytes: () => [
    new Option('--max-bytes <size>', 'the most that is kept of each of the two (for new streams: 1G)').argParser(size),
  ],
  listen: () => [new Option('--listen <host:port>', 'serve HTTP here; a port alone is on loopback').argParser(address)],
  tokenFile: () => [
    new Option('--token-file <file>', 'the token for HTTP; it is made if it is not there').argParser(nonEmpty),
  ],
  requireToken: () => [new Option('--require-token', 'ask for the token for reading on loopback too')],
  allowHost: () => [
    new Option('--allow-host <name>', "another name that the server is called by, such as a proxy's").argParser(gather),
  ],
  controlSocket: () => [
    new Option('--control-socket <path>', 'make a Unix socket here, for "sysranger reload"').argParser(nonEmpty),
  ],
  heartbeat: () => [
    new Option('--heartbeat <url>', 'call this URL regularly while all is well')
      .env('SYSRANGER_HEARTBEAT')
      .argParser(heartbeatUrl),
  ],
} satisfies Record<keyof CommonOptions, () => Option[]>;

export function commonOptions(...names: (keyof CommonOptions)[]): Option[] {
  return names.flatMap((name) => flags[name]());
}
