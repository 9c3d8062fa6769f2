import { join } from 'node:path';
import { defaultPath, findProgram, runCommand } from '@sysranger/host';
import { isoTime, printable, shorten } from '@sysranger/protocol';
import { appendLines } from '../../history/rotating-file.ts';
import type { Notice, OutgoingMessage } from '../../model/notice.ts';
import { describeTally } from '../compose.ts';
import type { Channel } from './channel.ts';

const LOGGER_TIMEOUT_MS = 30_000;
/** logger(1) splits a line at 1,024 bytes, and text crafted for the second part could pass for an entry of ours. */
const MAX_SYSLOG_BYTES = 900;
const PRIORITIES: Record<string, string> = { info: 'daemon.info', warn: 'daemon.warning', alert: 'daemon.alert' };

/** One line for each notice. The line breaks of a message become spaces. */
function linesOf({ notices, rest, at }: OutgoingMessage, prefix: (at: number) => string): string[] {
  const line = ({ at: when, host, rule, text }: Notice): string =>
    prefix(when) + printable(`${host} ${rule}: ${text.replace(/\s*\n\s*/g, ' ')}`);
  return [...notices.map(line), ...rest.map((tally) => `${prefix(at)}and ${describeTally(tally)}`)];
}

export const logfile: Channel = {
  rateLimited: false,
  maxNotices: 100_000,
  describe: () => 'logfile',
  async send({ message, settings, stateFolder }) {
    appendLines(
      settings.logfile ?? join(stateFolder, 'ranger.log'),
      linesOf(message, (at) => `${isoTime(at)} `),
    );
  },
};

/** Through logger(1), since Node cannot write to a datagram socket such as /dev/log. */
export const syslog: Channel = {
  rateLimited: false,
  maxNotices: 10_000,
  describe: () => 'syslog',
  async send({ message, destination, settings }) {
    const logger = findProgram('logger', [settings.path ?? [], defaultPath()].flat().join(':'));
    if (!logger) throw new Error('this host has no logger(1)');
    const truncate = (line: string): string =>
      shorten(line, Buffer.byteLength(line) > line.length ? MAX_SYSLOG_BYTES / 3 : MAX_SYSLOG_BYTES);
    const input = `${linesOf(message, () => '')
      .map(truncate)
      .join('\n')}\n`;
    const command = [logger, '-t', 'sysranger', '-p', PRIORITIES[destination.address] ?? 'daemon.notice'];
    const { status, ending, stderr } = await runCommand(command, { timeout: LOGGER_TIMEOUT_MS, input });
    if (status !== 0) throw new Error(`logger ${ending}${stderr && `: ${stderr.trim()}`}`);
  },
};
