import { InvalidArgumentError, Option } from 'commander';
import { duration, nonEmpty, size, wholeNumber } from '../options.ts';
import { BUS_FLAGS, type Definition } from './definition.ts';

export const recordingOptions = (): Option[] => [
  new Option('--collector <names>', 'record only these, such as process,daemon').argParser(nonEmpty),
  new Option('--duration <duration>', 'record for so long').argParser(duration),
  new Option('--rotate <size>', 'past this size, number the file and begin a new one').argParser(size),
  new Option('--keep <n>', 'delete all but so many of the numbered files').argParser(wholeNumber(1e6)),
  new Option('--redact', 'replace users, hosts and arguments by stand-ins'),
];

function speed(text: string): number {
  if (/^[\d.]+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Write a number above 0; 1 is the pace at which it was recorded.');
}

export const workbenchCommands: Definition[] = [
  {
    usage: 'record <file>',
    summary: "write a fleet's snapshots, or a part of other recordings, to a recording",
    example: 'record day.avro --duration 1d --nats tls://bus1:4222 --creds operator.creds',
    common: BUS_FLAGS,
    options: [
      new Option('--from <recordings...>', 'take the snapshots from these files'),
      new Option('--host <pattern>', 'record only these hosts').argParser(nonEmpty),
      new Option('--since <time>', 'begin this long ago, or at this time, as far as that is still kept'),
      new Option('--until <time>', 'end this long ago, or at this time').conflicts('duration'),
      ...recordingOptions(),
    ],
    load: async () => (await import('../commands/record.ts')).record,
  },
  {
    usage: 'query <collector> [tests...]',
    summary: "list the processes or other instances that pass some tests, now or in this host's past",
    example: "query process 'size(gt,1G)' --at 03:12 --sort cpu --limit 10",
    common: ['json', 'stateDir', 'procfs'],
    options: [
      new Option('--at <time>', 'the snapshot at or just before this time, such as 03:12 or 2h')
        .argParser(nonEmpty)
        .conflicts(['since', 'until']),
      new Option('--since <time>', 'each snapshot from this long ago, or from this time').argParser(nonEmpty),
      new Option('--until <time>', 'up to this long ago, or up to this time').argParser(nonEmpty),
      new Option('--fields <names>', 'print these, such as user,size,cmd').argParser(nonEmpty),
      new Option('--by <field>', 'add up the rows of each snapshot that share this field').argParser(nonEmpty),
      new Option('--sort <field>', 'the largest first, or texts from A to Z').argParser(nonEmpty),
      new Option('--limit <n>', 'only the first so many rows').argParser(wholeNumber(1e9)),
      new Option('--csv', 'print comma-separated values').conflicts('json'),
    ],
    load: async () => (await import('../commands/query.ts')).query,
  },
  {
    usage: 'replay [recordings...]',
    summary: "show what the rules would have done with a recording, or with this host's past; it touches nothing",
    example: 'replay day.avro --rules new.rules --against site.rules',
    common: ['json', 'dryRun', 'workers', 'stateDir', ...BUS_FLAGS],
    options: [
      new Option('--since <time>', "from this long ago, or from this time; with no recording, of this host's past")
        .argParser(nonEmpty)
        .conflicts('nats'),
      new Option('--until <time>', 'up to this long ago, or up to this time').argParser(nonEmpty),
      new Option('--rules <rules>', 'the rules to apply'),
      new Option('--against <rules>', 'show only what differs from these rules, and exit 1 if anything does').conflicts(
        'nats',
      ),
      new Option('--summary', 'print only the summary').conflicts(['against', 'nats']),
      new Option('--speed <n>', 'with --nats: so many times as fast as it was recorded (default: no pauses)').argParser(
        speed,
      ),
    ],
    load: async () => (await import('../commands/replay.ts')).replay,
  },
  {
    usage: 'test <files...>',
    summary: 'run the Test blocks of rules files',
    example: 'test site.rules --format junit > report.xml',
    common: ['json'],
    options: [
      new Option('--format <format>', 'how to report')
        .choices(['plain', 'tap', 'junit'])
        .default('plain')
        .conflicts('json'),
    ],
    load: async () => (await import('../commands/test.ts')).test,
  },
  {
    usage: 'preview <rules>',
    summary: 'show the notices that the rules would send, from their Test blocks; it sends nothing',
    example: 'preview site.rules --rule heavy --html notices.html',
    common: ['json'],
    options: [
      new Option('--rule <name>', "only this rule's or ruleset's notices").argParser(nonEmpty),
      new Option('--html <file>', 'also write them to this file, as a mail reader would show them').argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/preview.ts')).preview,
  },
  {
    usage: 'explain <rules> [instance]',
    summary: 'show how each rule goes for a process or other instance, now, in the past or in a recording',
    example: 'explain site.rules 4242 --recording day.avro',
    common: ['json', 'dryRun', 'stateDir', 'procfs', 'every', 'workers'],
    options: [
      new Option('--pid <pid>', 'this process, with its daemon and its user').argParser(wholeNumber(2 ** 32)),
      new Option('--name <pattern>', 'the instances of this name').argParser(nonEmpty),
      new Option('--collector <name>', "only this collector's instances"),
      new Option('--recording <files...>', 'look at these, and not at this host'),
      new Option(
        '--at <time>',
        "a moment of this host's past, or of the recording (default there: when the most was done)",
      ),
      new Option('--host <name>', 'the host in the recording, or the name of this one').argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/explain.ts')).explain,
  },
  {
    usage: 'stock [name]',
    summary: 'print the stock rules, to read them or to copy one and change it',
    example: 'stock disks',
    common: [],
    load: async () => (await import('../commands/stock.ts')).stock,
  },
  {
    usage: 'import-monit <file>',
    summary: 'print the rules for a Monit control file and all that it includes',
    example: 'import-monit /etc/monit/monitrc > site.rules',
    common: [],
    options: [
      new Option('--root <dir>', "find included files under this copy of another host's /").argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/import-monit.ts')).importMonit,
  },
  {
    usage: 'import-patrol <file>',
    summary: "print the rules for a file in Patrol's columns",
    example: 'import-patrol patrol.conf --size-unit M --time-unit m > site.rules',
    common: [],
    options: [
      new Option('--size-unit <unit>', 'what a bare size is counted in').choices(['B', 'K', 'M', 'G']),
      new Option('--time-unit <unit>', 'what a bare time is counted in').choices(['s', 'm', 'h', 'd']),
    ],
    load: async () => (await import('../commands/import-patrol.ts')).importPatrol,
  },
];
