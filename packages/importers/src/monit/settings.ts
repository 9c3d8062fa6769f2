import { Untranslatable } from '../untranslatable.ts';
import { Mail, type Recipient, readMailFormat } from './alerts.ts';
import type { Statement } from './statement.ts';
import { duration, literalArgument, requireValid } from './write.ts';

export const SECRETS_FOLDER = '/etc/sysranger';
const USUAL_CYCLE = 30;

export interface TlsOptions {
  verify?: boolean;
  ca?: string;
}

/** `{ verify: enable, selfsigned: allow }`, with names in lower case. */
function pairsOf(block: string): [name: string, value: string][] {
  const parts = block.replace(/#.*/g, '').split(/\b([a-z]\w+)\s*:/i);
  return parts.flatMap((name, i): [string, string][] =>
    i % 2 ? [[name.toLowerCase(), (parts[i + 1] ?? '').replace(/^[\s"']+|[\s"',;]+$/g, '')]] : [],
  );
}

export function readTlsOptions(statement: Statement): TlsOptions {
  const options = new Map(pairsOf(statement.block() ?? ''));
  for (const name of ['clientpemfile', 'cacertificatepath'])
    if (options.has(name)) throw new Untranslatable(`there is nothing like ${name}`);
  if (options.has('version') || options.has('ciphers'))
    statement.differs('TLS 1.2 or later is used, with the usual ciphers');
  const verify = options.get('verify');
  const ca = options.get('cacertificatefile');
  const allowsSelfSigned = /^allow$/i.test(options.get('selfsigned') ?? '');
  if (allowsSelfSigned) statement.differs('to allow a self-signed certificate, a probe allows any; name it with ca');
  return {
    ...(verify && { verify: /^enable$/i.test(verify) }),
    ...(allowsSelfSigned && { verify: false }),
    ...(ca && { ca }),
  };
}

/** The words with which Monit's older releases asked for TLS. */
export const TLS_WORDS = 'ssl|tls|tlsv1[123]?|sslv[23]|sslauto|auto';

/** What the `set` statements of a control file say. */
export class Settings {
  readonly mail = new Mail();
  readonly recipients: Recipient[] = [];
  /** In seconds, as are all times here. */
  cycle = USUAL_CYCLE;
  isCycleStated = false;
  startDelay = 0;
  networkTimeout?: number;
  programTimeout?: number;
  startTimeout = 30;
  tls: TlsOptions = {};
  restartLimit?: { restarts: number; seconds: number };
  private readonly calls = new Map<string, string>();

  read(statement: Statement): void {
    if (statement.take('daemon')) this.readDaemon(statement);
    else if (statement.take('alert')) this.recipients.push(this.mail.readRecipient(statement));
    else if (statement.take('mailserver')) this.readMailServer(statement);
    else if (statement.take('mail-format')) this.readMailFormat(statement);
    else if (statement.take('ssl|tls')) this.tls = readTlsOptions(statement);
    else if (statement.take('limits')) this.readLimits(statement);
    else {
      this.readOther(statement);
      return;
    }
    statement.requireEnd();
  }

  configCalls(): string[] {
    const { mail, cycle, restartLimit } = this;
    const [admin] = this.recipients;
    return [
      `every(${duration(cycle)})`,
      // Monit mails at once, and calls a fault over at the first test that passes.
      'groupwait(0s)',
      'settle(0s)',
      ...(mail.reminder ? [`repeat(${duration(mail.reminder * cycle)})`] : []),
      `restartgrace(${duration(this.startTimeout)})`,
      ...(restartLimit ? [`restartlimit(${restartLimit.restarts}, ${duration(restartLimit.seconds)})`] : []),
      ...(admin ? [`admin(${mail.contactOf(admin)})`] : []),
      ...this.calls.values(),
    ];
  }

  private set(name: string, value: string): void {
    const call = `${name}(${literalArgument(value)})`;
    requireValid(`config { ${call} }`);
    this.calls.set(name, call);
  }

  private readDaemon(statement: Statement): void {
    const cycle = statement.seconds();
    requireValid(`config { every(${cycle}) }`);
    this.cycle = cycle;
    this.isCycleStated = true;
    if (statement.take('start', 'delay')) this.startDelay = statement.seconds();
  }

  private readOther(statement: Statement): void {
    if (statement.take('log|logfile'))
      statement.differs('there is no such log; "sysranger history" lists every notice and repair');
    else if (statement.take('httpd')) statement.differs('the console is served by "sysranger run --listen"');
    else if (statement.take('mmonit')) throw new Untranslatable('nothing reports to M/Monit; see docs/fleet.md');
    else if (statement.take('onreboot', 'nostart|laststate'))
      throw new Untranslatable('the rules start a missing daemon after a reboot too');
    // These say where Monit keeps its own state, and how it starts. The state directory and the unit do that here.
    else if (!statement.take('idfile|statefile|pidfile|eventqueue|init|terminal|expectbuffer|onreboot'))
      statement.giveUp();
  }

  private readLimits(statement: Statement): void {
    for (const [name, value] of pairsOf(statement.block() ?? statement.giveUp('"{"'))) {
      const seconds = Number.parseFloat(value) / (/ms|milli/i.test(value) ? 1000 : 1);
      if (Number.isNaN(seconds)) throw new Untranslatable(`${name} has no number`);
      if (name === 'networktimeout') this.networkTimeout = seconds;
      else if (name === 'programtimeout') this.programTimeout = seconds;
      else if (/^(re)?starttimeout$/.test(name)) this.startTimeout = seconds;
      else if (name === 'stoptimeout') this.set('killgrace', duration(seconds));
      else statement.differs('the sizes of buffers are fixed');
    }
  }

  private readMailFormat(statement: Statement): void {
    const format = readMailFormat(statement);
    for (const [setting, address] of Object.entries({ mailfrom: format.from, mailreply: format.replyTo })) {
      if (address?.includes('$')) statement.differs(`${setting} takes no variables, so it is left as it is by default`);
      else if (address) this.set(setting, address.replace(/^"([^"]*)"$/, '$1'));
    }
    this.mail.usualMessage = this.mail.addMessage(format, statement);
  }

  private readMailServer(statement: Statement): void {
    const host = statement.value('a host');
    let port: number | undefined;
    let user: string | undefined;
    let isSecure: boolean | undefined;
    let tls = this.tls;
    while (!statement.isAtEnd) {
      if (statement.take('port(number)?')) port = statement.number();
      else if (statement.take('username')) user = statement.value('a user');
      else if (statement.take('password')) statement.value('a password');
      else if (statement.take(TLS_WORDS)) [isSecure, tls] = [true, { ...tls, ...readTlsOptions(statement) }];
      else if (statement.take('timeout')) statement.seconds();
      else if (statement.take('hostname'))
        statement.differs(`the mail server is greeted with this host's name, not ${statement.value('a name')}`);
      else if (statement.sees('certificate|certmd5'))
        throw new Untranslatable('a certificate cannot be pinned by its checksum; name it with smtpca');
      else {
        statement.differs('only the first mail server is used; mail waits while it is away');
        while (!statement.isAtEnd) statement.block() ?? statement.value('a host');
      }
    }
    if (isSecure && !tls.verify)
      statement.differs("the mail server's certificate is checked; name a private authority with smtpca");
    if (user && !isSecure) statement.differs('a password goes to a mail server on another host only after STARTTLS');
    const login = user ? `${encodeURIComponent(user)}@` : '';
    const scheme = isSecure && port === 465 ? 'smtps' : 'smtp';
    const options = scheme === 'smtps' || (user && !isSecure) ? '' : `?starttls=${isSecure ? 'required' : 'off'}`;
    this.set('smtp', `${scheme}://${login}${host.includes(':') ? `[${host}]` : host}:${port ?? 25}${options}`);
    if (isSecure && tls.ca) this.set('smtpca', tls.ca);
    if (!user) return;
    this.set('smtppassword', `file:${SECRETS_FOLDER}/smtp-password`);
    statement.differs(`the password is not copied; put it in ${SECRETS_FOLDER}/smtp-password`);
  }
}
