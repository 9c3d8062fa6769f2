import { Option } from 'commander';
import { nonEmpty } from '../options.ts';
import { BUS_FLAGS, type Definition, ENDPOINT_FLAGS } from './definition.ts';
import { recordingOptions } from './workbench.ts';

const MONITOR_FLAGS: Definition['common'] = ['json', 'dryRun', 'stateDir', 'procfs', 'host', 'every', 'workers'];

export const hostCommands: Definition[] = [
  {
    usage: 'init <file>',
    summary: 'look at this host, and write a first rules file that repairs nothing',
    example: 'init site.rules',
    common: ['procfs'],
    options: [new Option('--force', 'write over the file if it exists')],
    load: async () => (await import('../commands/init.ts')).init,
  },
  {
    usage: 'doctor [rules]',
    summary: 'check privileges, /proc, the state directory, the mail route and the bus',
    example: 'doctor site.rules --test-mail admin',
    common: ['json', 'dryRun', 'stateDir', 'procfs', 'host', ...BUS_FLAGS],
    options: [
      new Option('--rules <rules>', 'the same as the argument'),
      new Option('--test-mail [recipient]', 'send a test notice by the mail routes of admin, or of this recipient'),
      new Option('--test-page [recipient]', 'the same, by the page routes'),
    ],
    load: async () => (await import('../commands/doctor.ts')).doctor,
  },
  {
    usage: 'check <rules>',
    summary: 'report every error and warning in a rules file',
    example: 'check site.rules --strict',
    common: ['json'],
    options: [new Option('--strict', 'fail on warnings too')],
    load: async () => (await import('../commands/check.ts')).check,
  },
  {
    usage: 'once <rules>',
    summary: 'run one cycle on this host, as from cron',
    example: 'once site.rules --dry-run',
    common: [...MONITOR_FLAGS, 'heartbeat'],
    load: async () => (await import('../commands/once.ts')).once,
  },
  {
    usage: 'run <rules>',
    summary: 'watch this host until stopped; SIGHUP reloads the rules',
    example: 'run site.rules --listen 127.0.0.1:7264',
    common: [...MONITOR_FLAGS, ...ENDPOINT_FLAGS, 'controlSocket'],
    options: [
      new Option('--record <file>', 'also write the snapshots to this recording').argParser(nonEmpty),
      ...recordingOptions(),
    ],
    load: async () => (await import('../commands/run.ts')).run,
  },
  {
    usage: 'collect <collector>',
    summary:
      'print one snapshot of system, process, daemon, user, filesystem, file, service, host, unit or a custom collector',
    example: 'collect process --json >> today.jsonl',
    common: ['json', 'procfs', 'host', 'every'],
    options: [new Option('--rules <rules>', 'the rules that name the files, services, daemons and tests to look at')],
    load: async () => (await import('../commands/collect.ts')).collect,
  },
];
