import { Option } from 'commander';
import { gather, nonEmpty, size, wholeNumber } from '../options.ts';
import { BUS_FLAGS, type Definition, ENDPOINT_FLAGS } from './definition.ts';

const STREAM_FLAGS: Definition['common'] = ['replicas', 'retention', 'maxBytes'];

const dir = (): Option => new Option('--dir <dir>', "the fleet's directory").argParser(nonEmpty).default('fleet');

const fleetSubcommands: Definition[] = [
  {
    usage: 'init [dir]',
    summary: "write nats-server's configuration, its certificates, and credentials for each role",
    example: 'fleet init /etc/sysranger/fleet --server bus1 --server bus2 --server bus3',
    common: ['fleet', 'jsDomain'],
    options: [
      dir(),
      new Option('--server <address[:port[:clusterport]]>', 'once for each server (default: 127.0.0.1:4222)').argParser(
        gather,
      ),
      new Option(
        '--store-dir <dir>',
        'where the servers keep their streams (default: data, in the directory)',
      ).argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/fleet-setup.ts')).init,
  },
  {
    usage: 'add-host <name...>',
    summary: 'give hosts their credentials, and print the path of each',
    example: 'fleet add-host www1 www2 --dir /etc/sysranger/fleet',
    common: [],
    options: [dir()],
    load: async () => (await import('../commands/fleet-setup.ts')).addHost,
  },
  {
    usage: 'remove-host <name...>',
    summary: "withdraw hosts' credentials",
    example: 'fleet remove-host www1 --dir /etc/sysranger/fleet',
    common: [],
    options: [dir()],
    load: async () => (await import('../commands/fleet-setup.ts')).removeHost,
  },
  {
    usage: 'add-server <address[:port[:clusterport]]>',
    summary: 'add a server to a cluster, and print the path of its configuration',
    example: 'fleet add-server bus4 --dir /etc/sysranger/fleet',
    common: [],
    options: [
      dir(),
      new Option('--store-dir <dir>', 'where it keeps its streams (default: where the others do)').argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/fleet-setup.ts')).addServer,
  },
  {
    usage: 'renew <certificates|keys|authority|finish> [name...]',
    summary: 'renew certificates or keys without an outage, and print the files that changed',
    example: 'fleet renew keys www1 operator --dir /etc/sysranger/fleet',
    common: [],
    options: [dir()],
    load: async () => (await import('../commands/fleet-setup.ts')).renew,
  },
  {
    usage: 'retire <name...>',
    summary: 'forget hosts that have left, so that their silence is not reported',
    example: 'fleet retire www1 --nats tls://bus1:4222 --creds operator.creds',
    common: BUS_FLAGS,
    required: ['nats'],
    load: async () => (await import('../commands/fleet-status.ts')).retire,
  },
  {
    usage: 'status',
    summary: 'show the hosts, the notifier, the evaluators, the backlog and the streams',
    example: 'fleet status --nats tls://bus1:4222 --creds operator.creds',
    common: ['json', ...BUS_FLAGS],
    required: ['nats'],
    options: [
      new Option(
        '--dir <dir>',
        "the fleet's directory, to show the hosts that have never reported (default: that of --creds)",
      ).argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/fleet-status.ts')).status,
  },
  {
    usage: 'demo [rules]',
    summary: 'run a small fleet on this machine, in dry run, until stopped',
    example: 'fleet demo',
    common: ['json', 'dryRun', 'every'],
    options: [
      new Option('--agents <n>', 'how many hosts to pretend').argParser(wholeNumber(20)).default(3),
      new Option('--nats-server <program>', 'the server to run').argParser(nonEmpty).default('nats-server'),
    ],
    load: async () => (await import('../commands/fleet-demo.ts')).demo,
  },
];

export const fleetCommands: Definition[] = [
  {
    usage: 'agent <rules>',
    summary: "in a fleet: take this host's snapshots, and make its repairs",
    example: 'agent site.rules --nats tls://bus1:4222 --creds www1.creds',
    common: [
      ...BUS_FLAGS,
      'json',
      'dryRun',
      'stateDir',
      'procfs',
      'host',
      'every',
      ...STREAM_FLAGS,
      ...ENDPOINT_FLAGS,
      'controlSocket',
    ],
    required: ['nats'],
    options: [
      new Option(
        '--new-format',
        'in a fleet that an earlier release made: compress snapshots, and list their busiest processes',
      ),
      new Option('--spool-size <size>', 'the most that is kept while the bus is away')
        .argParser(size)
        .default(256 * 2 ** 20, '256M'),
    ],
    load: async () => (await import('../commands/agent.ts')).agent,
  },
  {
    usage: 'evaluator <rules>',
    summary: 'in a fleet: apply the rules; run as many as you need',
    example: 'evaluator site.rules --nats tls://bus1:4222 --creds evaluator.creds',
    common: [...BUS_FLAGS, 'dryRun', 'host', 'workers', ...STREAM_FLAGS, ...ENDPOINT_FLAGS, 'controlSocket'],
    required: ['nats'],
    load: async () => (await import('../commands/evaluator.ts')).evaluator,
  },
  {
    usage: 'notifier <rules>',
    summary: 'in a fleet: send notices and ask for repairs; a second one stands by',
    example: 'notifier site.rules --nats tls://bus1:4222 --creds notifier.creds',
    common: [
      ...BUS_FLAGS,
      'json',
      'dryRun',
      'stateDir',
      'host',
      'every',
      ...STREAM_FLAGS,
      ...ENDPOINT_FLAGS,
      'controlSocket',
    ],
    required: ['nats'],
    load: async () => (await import('../commands/notifier.ts')).notifier,
  },
  {
    usage: 'fleet',
    summary: 'set up, inspect and try a fleet',
    example: 'fleet demo',
    common: [],
    subcommands: fleetSubcommands,
  },
];
