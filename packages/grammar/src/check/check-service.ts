import { argument, checkCount, literal, oneOf, readDuration, readPath, wholeText } from '../catalogue/arguments.ts';
import type { Signature } from '../catalogue/entry.ts';
import { readPassword, readSecret, readUrl, SECRET_HINT } from '../catalogue/secrets.ts';
import { readPatterns } from '../catalogue/selections.ts';
import { Mistake, type Report } from '../parse/diagnostics.ts';
import type { Argument, BlockSyntax, Call } from '../parse/syntax.ts';
import type { Secret } from '../program/secret.ts';
import { PROTOCOL_PORTS, type Protocol, parseAddress, type Service } from '../program/service.ts';
import { readName } from './block-name.ts';
import { LONGEST_TIMEOUT } from './check-collector.ts';

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t', 0: '\0' };
const STARTTLS_PROTOCOLS: Protocol[] = ['smtp', 'imap', 'pop', 'ftp', 'mysql', 'pgsql'];
const HTTP_PARTS = ['content', 'accept', 'follow', 'header', 'login'];

/** The bytes that a `send` stands for, one in each character. */
function readBytes(call: Call): string {
  return Buffer.from(wholeText(call))
    .toString('latin1')
    .replace(/\\(?:x([\da-f]{2})|(.))/gis, (_, hex, one) =>
      hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[one] ?? one),
    );
}

function readExpect(call: Call): string {
  const whole = { ...call.inside, text: wholeText(call), quoted: false };
  const [pattern] = readPatterns({ args: [whole] }, 'search');
  if (!pattern || pattern.negated)
    throw new Mistake(whole, 'expect cannot take "!"', 'Say what the answer must have in it.');
  return pattern.text;
}

function readStatuses(given: Argument): [number, number] {
  const [, from, to = from] = /^([1-5]\d\d)(?:-([1-5]\d\d))?$/.exec(given.text) ?? [];
  if (from && Number(from) <= Number(to)) return [Number(from), Number(to)];
  throw new Mistake(given, `"${given.text}" is not an HTTP status`, 'Write, for example, 200, 401 or 200-399.');
}

function readHeader(call: Call, report: Report): [string, Secret] {
  const [, name, text] = /^([\w!#$%&'*+.^`|~-]+)\s*[:,]\s*([ -~]+)$/.exec(wholeText(call)) ?? [];
  if (!name || !text)
    throw new Mistake(
      call.word,
      'this is not a header',
      'Write header(Host: example.org), or header(Authorization: env:TOKEN).',
    );
  const value = readSecret({ ...call.inside, text, quoted: true });
  if (value.from === 'text' && /authorization|key|token/i.test(name))
    report.warn(call.word, 'this puts a secret in the rules file', SECRET_HINT);
  return [name, value];
}

function readTimeout(call: Call): number {
  const timeout = readDuration('timeout', argument(call), 0.1);
  if (timeout > LONGEST_TIMEOUT)
    throw new Mistake(argument(call), 'this is too long for a probe', `Write ${LONGEST_TIMEOUT}s or less.`);
  return timeout;
}

interface Part extends Signature {
  /** It may be given several times. */
  repeats?: boolean;
  read(call: Call, report: Report, service: Partial<Service>): Partial<Service>;
}

const flagPart = (name: 'follow' | 'insecure' | 'starttls', help: string): Part => ({
  usage: name,
  takes: [0, 0],
  help,
  read: () => ({ [name]: true }),
});

/** What a `Service` block takes. */
export const serviceParts: Record<string, Part> = {
  at: {
    usage: 'at(address)',
    takes: [1, Infinity],
    help: 'Where it is: `host:port`, a URL, `unix:/path`, `udp:host:port` or `tls:host:port`. With a protocol, the host alone will do.',
    // It depends on the protocol, so it is read last.
    read: () => ({}),
  },
  protocol: {
    usage: 'protocol(name)',
    takes: [1, 1],
    help: `One of ${Object.keys(PROTOCOL_PORTS)
      .map((name) => `\`${name}\``)
      .join(', ')}.`,
    read: (call) => ({ protocol: oneOf(argument(call), Object.keys(PROTOCOL_PORTS), 'protocol') as Protocol }),
  },
  timeout: {
    usage: 'timeout(duration)',
    takes: [1, 1],
    help: 'For the whole probe. The default is 5s.',
    read: (call) => ({ timeout: readTimeout(call) }),
  },
  send: {
    usage: 'send(text)',
    takes: [1, Infinity],
    repeats: true,
    help: 'In place of a protocol: sends this, with `\\r`, `\\n`, `\\t` and `\\xFF` for bytes.',
    read: (call, _, { dialogue = [] }) => ({ dialogue: [...dialogue, { send: readBytes(call) }] }),
  },
  expect: {
    usage: 'expect(pattern)',
    takes: [1, Infinity],
    repeats: true,
    help: 'Waits until the answer has this anywhere in it. `send` and `expect` may alternate.',
    read: (call, _, { dialogue = [] }) => ({ dialogue: [...dialogue, { expect: readExpect(call) }] }),
  },
  content: {
    usage: 'content(pattern…)',
    takes: [1, Infinity],
    help: 'The first 1 MiB of the page has one of the patterns anywhere in it, and none of those with `!`.',
    read: (call) => ({ content: readPatterns(call, 'search') }),
  },
  accept: {
    usage: 'accept(status…)',
    takes: [1, Infinity],
    help: 'The HTTP statuses that are up, such as `200, 401` or `200-299`. By default, all below 400.',
    read: ({ args }) => ({ accept: args.map(readStatuses) }),
  },
  follow: flagPart('follow', 'Follows up to 10 redirects. Headers and the login go only to the first origin.'),
  header: {
    usage: 'header(Name: value)',
    takes: [1, Infinity],
    repeats: true,
    help: 'One more HTTP header. The value may be `env:NAME` or `file:/path`.',
    read: (call, report, { headers = [] }) => ({ headers: [...headers, readHeader(call, report)] }),
  },
  login: {
    usage: 'login(user, secret)',
    takes: [2, 2],
    help: 'HTTP basic authentication. The password is `env:NAME` or `file:/path`.',
    read: (call) => ({ login: { user: literal(argument(call)), password: readPassword(argument(call, 1)) } }),
  },
  ca: {
    usage: 'ca(path)',
    takes: [1, 1],
    help: "Certificates (PEM) to trust, in place of the host's.",
    read: (call) => ({ ca: readPath(argument(call)) }),
  },
  insecure: flagPart('insecure', 'Any certificate will do.'),
  starttls: flagPart(
    'starttls',
    `Changes to TLS after the greeting, for ${STARTTLS_PROTOCOLS.map((name) => `\`${name}\``).join(', ')}.`,
  ),
  proxy: {
    usage: 'proxy(url)',
    takes: [1, 1],
    help: 'Connects through this HTTP proxy. It may be `env:NAME` or `file:/path`.',
    read: (call, report) => ({
      proxy: readUrl(argument(call), report, (url) =>
        /^http:\/\//i.test(url) && URL.canParse(url) ? undefined : 'Write an http:// URL.',
      ),
    }),
  },
};

/** Why a part cannot be used in this service, if it cannot. */
function conflictOf(
  part: string,
  { at: { transport }, protocol, url, starttls, follow }: Service,
  written?: Protocol,
): string | undefined {
  const isPing = protocol === 'ping';
  if (HTTP_PARTS.includes(part) && protocol !== 'http') return 'is only for a URL or protocol(http)';
  if ((part === 'send' || part === 'expect') && protocol) return 'takes the place of a protocol or a URL';
  if (part === 'starttls' && !(protocol && STARTTLS_PROTOCOLS.includes(protocol)))
    return `needs one of the protocols ${STARTTLS_PROTOCOLS.join(', ')}`;
  if (part === 'starttls' && transport === 'tls') return 'is for an address without tls:';
  if ((part === 'ca' || part === 'insecure') && transport !== 'tls' && !starttls && !follow)
    return 'needs TLS: an https URL, tls: or starttls';
  if (part === 'proxy' && (isPing || transport === 'udp' || transport === 'unix')) return 'is only for TCP';
  if (part !== 'protocol') return undefined;
  if (url && written !== 'http') return 'cannot be used with a URL';
  const fits =
    transport === 'udp'
      ? protocol === 'dns' || protocol === 'ntp'
      : protocol !== 'ntp' && (!isPing || transport === 'tcp');
  return fits ? undefined : `${protocol} cannot be used over ${transport}`;
}

function checkService({ head, calls }: BlockSyntax, report: Report): Service | undefined {
  const parts: Partial<Service> = {};
  const given = new Map<string, Call>();
  let partsRead = 0;
  for (const call of calls.filter(({ broken }) => !broken)) {
    report.attempt(() => {
      const word = oneOf(call.word, Object.keys(serviceParts), 'part of a Service called');
      const part = serviceParts[word] as Part;
      if (given.has(word) && !part.repeats)
        throw new Mistake(call.word, `this service already has its ${word}`, 'Remove one of the two.');
      checkCount(call, part);
      Object.assign(parts, part.read(call, report, parts));
      given.set(word, call);
      partsRead++;
    });
  }
  if (partsRead < calls.length) return undefined;
  const at = given.get('at');
  if (!at) throw new Mistake(head, 'this service has no address', 'Add at(…), as in at(localhost:5432).');
  const address = parseAddress(wholeText(at), parts.protocol);
  if (!address)
    throw new Mistake(
      at.word,
      'this is not the address of a service',
      parts.protocol === 'ping'
        ? 'Write a host, with no port.'
        : 'Write host:port, unix:/path, udp:host:port, tls:host:port, or an http(s) URL with no password in it.',
    );
  const service = { ...parts, ...address };
  for (const [word, call] of given) {
    const conflict = conflictOf(word, service, parts.protocol);
    if (conflict) report.error(call.word, `${word} ${conflict}`, 'Remove it, or change the address or the protocol.');
  }
  return service;
}

/** By name in lower case. */
export function checkServices(blocks: BlockSyntax[], report: Report): Map<string, Service> {
  const services = new Map<string, Service>();
  const taken = new Map<string, Call>();
  for (const block of blocks) {
    const name = readName(block.head, taken, report);
    const service = report.attempt(() => checkService(block, report));
    if (name && !/^[a-z_][\w-]*$/i.test(name))
      report.error(
        block.head,
        'this cannot be the name of a service',
        'Begin with a letter, and use letters, digits, "_" and "-".',
      );
    else if (name && service) services.set(name.toLowerCase(), service);
  }
  return services;
}
