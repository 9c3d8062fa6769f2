import { isIPv6 } from 'node:net';
import { LONGEST_TIMEOUT } from '@sysranger/grammar';
import { Untranslatable } from '../untranslatable.ts';
import type { Check, Condition } from './check.ts';
import { seesCycles } from './schedule.ts';
import { readTlsOptions, SECRETS_FOLDER, type Settings, TLS_WORDS, type TlsOptions } from './settings.ts';
import type { Operator, Statement } from './statement.ts';
import { duration, literalArgument, type Names, searchPattern } from './write.ts';

// See "CONNECTION TESTS" and "NETWORK PING TEST" in monit(1).

const PROTOCOLS: Record<string, string> = {
  ...Object.fromEntries(
    'http ssh smtp imap pop ftp dns mysql pgsql redis memcache'.split(' ').map((one) => [one, one]),
  ),
  ntp3: 'ntp',
};
const SECURE_PROTOCOLS = /^(http|smtp|imap|pop|mysql)s$/;
const OTHER_PROTOCOLS =
  /^(default|dwp|fail2ban|gps|clamav|ldap[23]|lmtp|mongodb|mqtt|nntp|postfix-policy|radius|rdate|rsync|sieve|sip|spamassassin|tns|websocket)$/;

/** The statuses that pass `status < 500`, as arguments of `accept`. */
function acceptedStatuses(operator: Operator, status: number): string {
  const below = `100-${status - 1}`;
  const above = `${status + 1}-599`;
  const all = {
    eq: `${status}`,
    ne: `${below}, ${above}`,
    lt: below,
    gt: above,
    le: `100-${status}`,
    ge: `${status}-599`,
  };
  return all[operator];
}

/** Monit's `\0xFF` is our `\xFF`. Whatever could end the argument is written in that way too. */
function sendText(text: string): string {
  return text
    .replace(/\\0x([\da-f]{2})/gi, '\\x$1')
    .replace(/\\(?![rnt\\]|x[\da-f]{2})|['\n]|\\./gi, (one) =>
      one.length > 1 ? one : `\\x${one.charCodeAt(0).toString(16).padStart(2, '0')}`,
    );
}

/** Reads the options of one connection test, which may come in any order. */
class Connection {
  host: string;
  port?: number;
  socket?: string;
  protocol?: string;
  isPing = false;
  /** Tests besides `down`. */
  readonly limits: string[] = [];
  private isUdp = false;
  private security?: 'tls' | 'asked';
  private tls: TlsOptions;
  private timeout?: number;
  private request = '/';
  private user?: string;
  private readonly contents: string[] = [];
  private readonly headers: [string, string][] = [];
  private readonly parts: string[] = [];

  constructor(
    private readonly statement: Statement,
    check: Check,
    settings: Settings,
  ) {
    this.host = check.type === 'host' ? check.target : 'localhost';
    this.tls = settings.tls;
    this.timeout = settings.networkTimeout;
    while (!statement.isAtEnd && !statement.sees('then') && !seesCycles(statement))
      if (!(this.readAddress() || this.readTls() || this.readProtocol() || this.readHttp() || this.readTimes()))
        statement.giveUp();
    if (!this.isPing && !this.port && !this.socket) throw new Untranslatable('it names no port');
  }

  private readAddress(): boolean {
    const { statement } = this;
    if (statement.take('host')) {
      const host = statement.value('a host');
      // After `protocol websocket`, it is the name in the request.
      if (this.protocol !== 'websocket') this.host = host;
    } else if (statement.take('port(number)?')) this.port = statement.number();
    else if (statement.take('unix(socket)?')) this.socket = statement.value('a path');
    else if (statement.take('url')) this.readUrl(statement.value('a URL'));
    else if (statement.take('type', 'udp')) this.isUdp = true;
    else if (statement.take('type', 'tcpssl')) this.security = 'tls';
    else if (statement.take('ping|icmp')) this.isPing = true;
    else if (statement.sees('ping[46]|ipv[46]')) {
      this.isPing ||= Boolean(statement.take('ping[46]|ipv[46]')?.startsWith('ping'));
      statement.differs('a service is up if it answers on any of its addresses; to try one, write that address');
    } else if (statement.sees('address')) throw new Untranslatable('a probe cannot choose its source address');
    else return Boolean(statement.take('type', 'tcp|echo'));
    return true;
  }

  private readUrl(text: string): void {
    if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) throw new Untranslatable('its URL is not http or https');
    const url = new URL(text);
    const isSecure = url.protocol === 'https:';
    this.host = url.hostname.replace(/^\[|\]$/g, '');
    this.port = Number(url.port || (isSecure ? 443 : 80));
    this.protocol = 'http';
    this.request = url.pathname + url.search;
    if (isSecure) this.security = 'tls';
    if (url.username)
      this.user = url.username.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  }

  private readTls(): boolean {
    const { statement } = this;
    if (statement.take(TLS_WORDS)) {
      this.security ??= 'asked';
      this.tls = { ...this.tls, ...readTlsOptions(statement) };
    } else if (statement.take('certificate', 'valid')) {
      statement.operator();
      this.limits.push(`expires(lt, ${statement.number()}d)`);
      statement.take('days?');
    } else if (statement.sees('certificate|certmd5'))
      throw new Untranslatable('a certificate cannot be pinned by its checksum; name it with ca');
    else return false;
    return true;
  }

  private readProtocol(): boolean {
    const { statement } = this;
    if (statement.take('proto(col)?')) {
      const name = statement.value('a protocol').toLowerCase();
      this.protocol = SECURE_PROTOCOLS.exec(name)?.[1] ?? name;
      if (name !== this.protocol) this.security = name === 'mysqls' ? 'asked' : 'tls';
      if (name === 'apache-status') throw new Untranslatable("nothing reads Apache's status page; write a Collector");
      if (!Object.hasOwn(PROTOCOLS, this.protocol) && !OTHER_PROTOCOLS.test(name))
        throw new Untranslatable(`the protocol "${name}" is not known`);
    } else if (statement.take('send')) this.parts.push(`send('${sendText(statement.value('a text'))}')`);
    else if (statement.take('expect')) this.parts.push(`expect(${searchPattern(statement.value('a pattern'))})`);
    else if (statement.take('username')) this.user = statement.value('a user');
    else if (statement.take('password|secret|database|origin|version|target|maxforward')) statement.value('a value');
    else return false;
    return true;
  }

  private readHttp(): boolean {
    const { statement } = this;
    if (statement.take('request')) this.request = statement.value('a path');
    else if (statement.take('method', 'head')) statement.differs('the page is asked for with GET');
    else if (statement.take('status'))
      this.parts.push(`accept(${acceptedStatuses(statement.operator(), statement.number())})`);
    else if (statement.take('hostheader')) this.headers.push(['Host', statement.value('a host')]);
    else if (statement.take('http', 'headers')) {
      const list = statement.block() ?? statement.giveUp('"["');
      for (const [, name = '', quoted, bare] of list.matchAll(/([^\s,:]+)\s*:\s*(?:"([^"]*)"|([^,\n]*))/g))
        this.headers.push([name, quoted ?? bare?.trim() ?? '']);
    } else if (statement.take('content')) {
      const isNegated = statement.operator() === 'ne';
      this.contents.push(searchPattern(statement.value('a pattern'), isNegated));
    } else if (statement.sees('checksum')) throw new Untranslatable("a page's checksum cannot be tested; use content");
    else return Boolean(statement.take('method', 'get'));
    return true;
  }

  private readTimes(): boolean {
    const { statement } = this;
    if (statement.take('timeout')) this.timeout = statement.seconds();
    else if (statement.take('responsetime')) {
      // It states the time that is acceptable, as in `responsetime < 50 ms`.
      const isLowerLimit = statement.operator().startsWith('g');
      this.limits.push(`time(${isLowerLimit ? 'lt' : 'gt'}, ${duration(statement.seconds())})`);
    } else if (statement.take('retry')) {
      if (statement.number() > 1)
        statement.differs('a probe is tried once in a cycle; add for(…) to allow for a lapse');
    } else if (this.isPing && statement.sees('count|size')) {
      if (`${statement.take('count|size')} ${statement.number()}` !== 'count 3')
        statement.differs('up to three pings of the usual size are sent');
    } else return false;
    return true;
  }

  /** The calls of the `Service` block of that name. */
  serviceCalls(name: string): string[] {
    const { statement, isPing, security, tls } = this;
    const protocol = isPing ? 'ping' : this.protocol && PROTOCOLS[this.protocol];
    if (!protocol && this.protocol && this.protocol !== 'default') {
      if (this.isUdp) throw new Untranslatable(`there is no protocol ${this.protocol}; write send and expect`);
      statement.differs(`there is no protocol ${this.protocol}, so the probe only connects; add send and expect`);
    }
    if (this.socket && (this.isUdp || security)) throw new Untranslatable('a Unix socket is probed as a plain stream');
    const startsTls =
      security === 'asked' && /^(smtp|imap|mysql|pgsql)$/.test(protocol ?? '') && !/^(465|993)$/.test(`${this.port}`);
    const isHttp = protocol === 'http';
    if (this.user && !isHttp) statement.differs('the probe does not log in, and a refused login counts as up');
    if ((this.timeout ?? 0) > LONGEST_TIMEOUT) statement.differs(`a probe gets ${LONGEST_TIMEOUT} seconds at most`);
    const isUrl = isHttp && !this.socket;
    return [
      `at(${literalArgument(this.address(isUrl, Boolean(security) && !startsTls))})`,
      ...(protocol && !isUrl ? [`protocol(${protocol})`] : []),
      ...(startsTls ? ['starttls'] : []),
      ...(security && !tls.verify ? ['insecure'] : []),
      ...(security && tls.verify && tls.ca ? [`ca(${literalArgument(tls.ca)})`] : []),
      ...this.parts,
      ...(isHttp ? this.httpCalls(name) : []),
      ...(this.timeout ? [`timeout(${duration(Math.min(this.timeout, LONGEST_TIMEOUT))})`] : []),
    ];
  }

  private address(isUrl: boolean, isTls: boolean): string {
    const host = isIPv6(this.host) ? `[${this.host}]` : this.host;
    if (this.isPing) return host;
    if (this.socket && this.request !== '/') throw new Untranslatable('on a Unix socket, only / can be asked for');
    if (this.socket) return `unix:${this.socket}`;
    const port = isUrl && this.port === (isTls ? 443 : 80) ? '' : `:${this.port}`;
    if (isUrl) return `http${isTls ? 's' : ''}://${host}${port}${this.request.replace(/^\/?/, '/')}`;
    // Monit asks NTP over UDP whatever the type. It asks DNS over TCP unless told otherwise, and we over UDP.
    const transport =
      this.isUdp || this.protocol === 'ntp3' ? 'udp:' : isTls ? 'tls:' : this.protocol === 'dns' ? 'tcp:' : '';
    return `${transport}${host}${port}`;
  }

  private httpCalls(name: string): string[] {
    const secret = (what: string): string => {
      const path = `${SECRETS_FOLDER}/${name}-${what.toLowerCase()}`;
      this.statement.differs(`the ${what} is not copied; put it in ${path}`);
      return `file:${path}`;
    };
    if (this.contents.length > 1) throw new Untranslatable('it has several tests of content');
    return [
      ...this.contents.map((pattern) => `content(${pattern})`),
      ...this.headers.map(([header, value]) => {
        const text = /authorization|cookie|key|token/i.test(header) ? secret(header) : value;
        return `header(${literalArgument(`${header}: ${text}`)})`;
      }),
      ...(this.user ? [`login(${literalArgument(this.user)}, ${secret('password')})`] : []),
    ];
  }
}

/** `failed port 80 protocol http`, `succeeded ping` and their like. Undefined if the statement is about something else. */
export function readConnection(
  statement: Statement,
  check: Check,
  settings: Settings,
  names: Names,
): Condition | undefined {
  if (!statement.sees('failed|succeeded', 'host|port(number)?|unix(socket)?|url|ping[46]?|icmp|type|proto(col)?'))
    return undefined;
  const wantsFailure = statement.take('failed|succeeded') === 'failed';
  const connection = new Connection(statement, check, settings);
  const label = connection.isPing ? 'ping' : connection.socket ? 'socket' : `${connection.port}`;
  const name = names.unique(`${check.name}-${label}`);
  return {
    collector: 'service',
    calls: [`name(${name})`, wantsFailure ? ['down', ...connection.limits].join(' or ') : 'up'],
    label: `${label}-${wantsFailure ? 'down' : 'up'}`,
    event: connection.isPing ? 'icmp' : 'connection',
    block: `Service(${name}) { ${connection.serviceCalls(name).join(' ')} }`,
  };
}
