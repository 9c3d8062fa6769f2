import { Option } from 'commander';
import { duration, nonEmpty, wholeNumber } from '../options.ts';
import { BUS_FLAGS, type Definition, ENDPOINT_FLAGS } from './definition.ts';

const selectors = (): Option[] => [
  new Option('--host <pattern>', 'only these hosts').argParser(nonEmpty),
  new Option('--rule <name>', 'only this ruleset, label, ruleset/label or ruleset:line').argParser(nonEmpty),
  new Option('--instance <pattern>', 'only these instances, by pid or name').argParser(nonEmpty),
];

export const operatorCommands: Definition[] = [
  {
    usage: 'status',
    summary: 'show open alerts, what is watched, users, throttles, hosts, rules, the outbox and silences',
    example: 'status --rules site.rules',
    common: ['json', 'stateDir', ...BUS_FLAGS],
    options: [
      new Option('--all', 'do not cut long tables'),
      new Option('--rules <rules>', 'mark the hosts that run other rules than these'),
    ],
    load: async () => (await import('../commands/status.ts')).status,
  },
  {
    usage: 'console',
    summary: 'serve the web console of a fleet or a state directory, by default on 127.0.0.1:7264',
    example: 'console --nats tls://bus1:4222 --creds operator.creds --token-file console.token',
    common: ['stateDir', ...BUS_FLAGS, ...ENDPOINT_FLAGS],
    load: async () => (await import('../commands/console.ts')).serveConsole,
  },
  {
    usage: 'history',
    summary: 'list what was done, held and sent',
    example: 'history --since 1d --action kill',
    common: ['json', 'stateDir', ...BUS_FLAGS],
    options: [
      ...selectors(),
      new Option('--alert <id>', 'only what belongs to this alert, by the id that status shows').argParser(nonEmpty),
      new Option('--action <names>', 'only these, such as kill,nice or send'),
      new Option('--result <names>', 'only these, such as done, failed, held or protected'),
      new Option('--since <time>', 'from this long ago, or from this time, such as 03:12'),
      new Option('--until <time>', 'up to this long ago, or up to this time'),
      new Option('--limit <n>', 'only the last so many').argParser(wholeNumber(1e9)),
    ],
    load: async () => (await import('../commands/history.ts')).history,
  },
  {
    usage: 'report',
    summary: 'sum up the history: who offended, which rules fired, how long alerts lasted, and what failed',
    example: 'report --since 30d --by user',
    common: ['json', 'stateDir', ...BUS_FLAGS],
    options: [
      new Option('--since <time>', 'from this long ago, or from this time').argParser(nonEmpty).makeOptionMandatory(),
      new Option('--until <time>', 'up to this long ago, or up to this time').argParser(nonEmpty),
      new Option('--by <group>', 'print only this table').choices(['user', 'rule', 'host']),
      new Option('--rules <rules>', 'also list those of these rules that never fired').argParser(nonEmpty),
    ],
    load: async () => (await import('../commands/report.ts')).report,
  },
  {
    usage: 'silence',
    summary: 'hold notices and repairs for a time',
    example: "silence add --rule web --for 2h --reason 'upgrading nginx'",
    common: [],
    subcommands: [
      {
        usage: 'add',
        summary: 'add a silence, and print its id',
        example: "silence add --instance /scratch --for 1d --reason 'purge is running'",
        common: ['json', 'stateDir', ...BUS_FLAGS],
        options: [
          ...selectors(),
          new Option('--option <name=value>', 'only the hosts with this option; may be repeated').argParser(
            (text, earlier: string[] = []) => [...earlier, text],
          ),
          new Option('--all', 'silence everything').conflicts(['host', 'rule', 'instance', 'option']),
          new Option('--repairs', 'hold only repairs, and let notices go'),
          new Option('--from <time>', 'begin later: at 22:00, "sat 02:00" or a date and time, or after 2h'),
          new Option('--for <duration>', 'how long it lasts').argParser(duration).default(3600, '1h'),
          new Option('--until <time>', 'or the time at which it ends').conflicts('for'),
          new Option('--reason <text>', 'why, for whoever finds it').argParser(nonEmpty).makeOptionMandatory(),
        ],
        load: async () => (await import('../commands/silence.ts')).add,
      },
      {
        usage: 'list',
        summary: 'list the silences in force or still to come, and the Silence blocks',
        example: 'silence list',
        common: ['json', 'stateDir', ...BUS_FLAGS],
        load: async () => (await import('../commands/silence.ts')).list,
      },
      {
        usage: 'end <id...>',
        summary: 'end silences early',
        example: 'silence end 3f9a01c2',
        common: ['stateDir', ...BUS_FLAGS],
        load: async () => (await import('../commands/silence.ts')).end,
      },
    ],
  },
  {
    usage: 'ack [id...]',
    summary: 'acknowledge open alerts: hold their notices until they close, and let repairs go on',
    example: "ack --rule site --reason 'looking into it'",
    common: ['json', 'stateDir', ...BUS_FLAGS],
    options: [
      ...selectors(),
      new Option('--all', 'every open alert').conflicts(['host', 'rule', 'instance']),
      new Option('--reason <text>', 'why, for whoever finds it').argParser(nonEmpty),
      new Option('--undo', 'take the acknowledgement back'),
    ],
    load: async () => (await import('../commands/ack.ts')).ack,
  },
  {
    usage: 'reload',
    summary: 'make a running service load its rules again, and fail if it cannot',
    example: 'reload --control-socket /run/sysranger/control',
    common: [],
    options: [
      new Option('--control-socket <path>', 'the socket that the service was started with')
        .argParser(nonEmpty)
        .default('/run/sysranger/control'),
    ],
    load: async () => (await import('../commands/reload.ts')).reload,
  },
  {
    usage: 'release <user>',
    summary: "lift a user's throttle early",
    example: 'release ann',
    common: ['stateDir', ...BUS_FLAGS],
    options: [new Option('--host <name>', 'only on this host').argParser(nonEmpty)],
    load: async () => (await import('../commands/release.ts')).release,
  },
  {
    usage: 'reset [rule]',
    summary: 'let a rule that killlimit or fleetlimit has stopped go on, and free its turns of atmost',
    example: 'reset hogs/overtime',
    common: ['stateDir', ...BUS_FLAGS],
    options: [new Option('--host <name>', "free only this host's turn of atmost").argParser(nonEmpty)],
    load: async () => (await import('../commands/reset.ts')).reset,
  },
];
