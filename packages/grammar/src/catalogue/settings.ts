import { Mistake, type Report, suggest } from '../parse/diagnostics.ts';
import type { Call } from '../parse/syntax.ts';
import type { Standalone } from '../program/budgets.ts';
import type { Limit, Settings } from '../program/program.ts';
import { MIN_PERIOD_SECONDS } from '../program/units.ts';
import {
  argument,
  isAddress,
  literal,
  readDuration,
  readInteger,
  readPath,
  readQuantity,
  wholeText,
} from './arguments.ts';
import { readFleetLimit } from './budgets.ts';
import type { Signature } from './entry.ts';
import { repairs } from './repairs.ts';
import { readPassword, readUrl, smtpUrlProblem } from './secrets.ts';

export interface SettingEntry<T> extends Signature {
  read(call: Call, report: Report): T;
}

const DEFAULT_KEPT_BYTES = 500 * 2 ** 20;
const LEAST_KEPT_BYTES = 2 ** 20;
const LEAST_KEPT_SECONDS = 600;

function readKeep(call: Call): NonNullable<Settings['keep']> {
  const seconds = readDuration('keep', argument(call), LEAST_KEPT_SECONDS);
  const size = call.args[1];
  const bytes = size ? readQuantity('keep', 'size', size) : DEFAULT_KEPT_BYTES;
  if (!size || bytes >= LEAST_KEPT_BYTES) return { seconds, bytes };
  throw new Mistake(size, `${size.text} is too small for keep`, 'Write 1M or more, such as 500M.');
}

export const defaultSettings: Settings = {
  every: 30,
  repeat: 4 * 3600,
  settle: 300,
  groupwait: 30,
  ratelimit: { count: 20, seconds: 3600 },
  killgrace: 10,
  killlimit: { count: 20, seconds: 600 },
  restartlimit: { count: 3, seconds: 900 },
  restartgrace: 60,
};

function single<T>(usage: string, help: string, read: SettingEntry<T>['read']): SettingEntry<T> {
  return { usage, takes: [1, 1], help, read };
}

function duration(name: string, help: string, least: number = 0): SettingEntry<number> {
  return single(`${name}(duration)`, help, (call) => readDuration(name, argument(call), least));
}

function file(name: string, help: string): SettingEntry<string> {
  return single(`${name}(path)`, help, (call) => readPath(argument(call)));
}

function limit(name: string, help: string): SettingEntry<Limit> {
  const read = (call: Call): Limit => ({
    count: readInteger(name, argument(call), 1, 1_000_000),
    seconds: readDuration(name, argument(call, 1), 1),
  });
  return { usage: `${name}(n, duration)`, takes: [2, 2], help, read };
}

/** The display name and the address of `Name <address>`, or of a bare address. */
export function splitMailbox(text: string): { name: string; address: string } {
  const [, name = '', address = text] = /^([^<>]*)<([^<>]*)>$/.exec(text) ?? [];
  return { name: name.trim().replace(/^"(.*)"$/, '$1'), address };
}

function mailbox(name: string, help: string): SettingEntry<string> {
  const read = (call: Call): string => {
    const text = wholeText(call).replace(/\s+/g, ' ');
    if (isAddress(splitMailbox(text).address)) return text;
    throw new Mistake(call.inside, 'this is not a mail address', `Write ${name}('Name <user@example.org>').`);
  };
  return { usage: `${name}(address)`, takes: [1, Infinity], help, read };
}

function readSearchPath(call: Call): string {
  const given = argument(call);
  return given.text
    .split(':')
    .map((text) => readPath({ ...given, text }))
    .join(':');
}

function readMatching(call: Call, fits: (text: string) => boolean, noun: string, example: string): string {
  const text = literal(argument(call));
  if (fits(text)) return text;
  throw new Mistake(argument(call), `this is not ${noun}`, `Write, for example, ${call.word.text}(${example}).`);
}

function readStandalone(call: Call): Standalone {
  const kinds = Object.keys(repairs);
  const despiteLimit = call.args.slice(1).map((given) => {
    const kind = given.text.toLowerCase();
    if (!kinds.includes(kind)) throw new Mistake(given, `there is no repair "${given.text}"`, suggest(kind, kinds));
    return kind;
  });
  return { seconds: readDuration('standalone', argument(call), 1), despiteLimit };
}

/** Every setting that `config` takes. */
export const settingEntries: { [Name in keyof Settings]-?: SettingEntry<NonNullable<Settings[Name]>> } = {
  every: duration('every', 'Time between snapshots.', MIN_PERIOD_SECONDS),
  optsfile: file('optsfile', 'The file that `option` reads. A missing file means no options.'),
  path: single(
    'path(a:b)',
    "Where `test` and `restart` find programs. By default, the monitor's own PATH and then the system's directories.",
    readSearchPath,
  ),
  logfile: file('logfile', 'Where `log` writes. By default, `ranger.log` in the state directory.'),
  mailfrom: mailbox('mailfrom', 'The sender of mail.'),
  mailreply: mailbox('mailreply', 'Where replies go.'),
  maildomain: single('maildomain(domain)', 'Completes an address that has no `@`.', (call) =>
    readMatching(call, (text) => isAddress(`x@${text}`), 'a domain', 'example.org'),
  ),
  smtp: single('smtp(url)', 'The mail server. By default, mail goes to the local sendmail.', (call, report) =>
    readUrl(argument(call), report, smtpUrlProblem),
  ),
  smtppassword: single(
    'smtppassword(secret)',
    'The password of the user in the `smtp` URL: `env:NAME` or `file:/path`.',
    (call) => readPassword(argument(call)),
  ),
  smtpca: file('smtpca', "Certificates (PEM) to trust for the mail server, in place of Node's own."),
  admin: single(
    'admin(recipient)',
    "Who hears of the monitor's own troubles, and is meant by `mail(admin)` where no contact has that name. By default, the contact `admin` if there is one, else root.",
    (call) => readMatching(call, isAddress, 'a recipient', 'ops@example.org'),
  ),
  repeat: duration('repeat', 'An alert that stays open sends a reminder after this long.'),
  settle: duration('settle', 'An alert closes once snapshots have shown it not firing for this long.'),
  groupwait: duration('groupwait', 'Mail to one recipient within this time becomes one digest.'),
  ratelimit: limit('ratelimit', 'The most messages for each recipient and channel.'),
  killgrace: duration('killgrace', 'The time between TERM and KILL.'),
  killlimit: limit('killlimit', 'The most processes that one rule may signal on one host.'),
  fleetlimit: {
    usage: 'fleetlimit(n, duration)',
    takes: [2, 2],
    help: 'The most hosts, or `n%` of them, on which one rule may repair in that time. The rule is then stopped. Off by default.',
    read: readFleetLimit,
  },
  restartlimit: limit('restartlimit', 'The most restarts of one daemon on one host.'),
  restartgrace: duration('restartgrace', 'The time that a restarted daemon gets to come up.'),
  standalone: {
    usage: 'standalone(duration[, repair…])',
    takes: [1, Infinity],
    help: "In a fleet: an agent that has had no answer from the fleet for this long makes its host's repairs itself. Under `fleetlimit`, it makes only the kinds that are named. Off by default.",
    read: readStandalone,
  },
  keep: {
    usage: 'keep(duration[, size])',
    takes: [1, 2],
    help: 'Keep each snapshot in the state directory until it is this old, or until all of them pass this size (500M). Off by default.',
    read: readKeep,
  },
};
