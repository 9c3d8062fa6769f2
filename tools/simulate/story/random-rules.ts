import type { Random } from '../random.ts';

/** An edit that an operator might make to the rules. */
export interface Edit {
  from: string;
  to: string;
}

/** The calls from which the rules of one collector are made. `span` gives a duration of so many periods. */
interface Vocabulary {
  /** Each rule begins with one of these, if there are any. */
  names?: string[];
  faults: string[];
  exemptions: string[];
  repairs: string[];
  /** Rules that are of use only together, as the manual has them. One may begin with its label and a colon. */
  together?: string[][];
}

const HOST_TESTS = ['test(-e /sim/etc/maintenance)', 'loadavg(gt,8)', 'during(10:04-10:09)', 'host(node2)'];
const RUN = 'run(/sim/bin/fix, $name)';
const DRAIN = 'run(/sim/bin/drain, $name) recovered run(/sim/bin/resume, $name)';

function vocabularies(span: (periods: number) => string): Record<string, Vocabulary> {
  const ladder = (test: string, last: string): string[] => [
    `${test} for(${span(2)}) strikes(ge,3,1d) ${last} mail(admin)`,
    `${test} for(${span(2)}) strikes(ge,2,1d) nice mail(admin)`,
    `${test} for(${span(2)}) mail(admin)`,
  ];
  return {
    process: {
      faults: [
        'cpu(gt,80)',
        'cpu(lt,5) uid(ge,1000)',
        'size(gt,1G)',
        'size(gt,10M) uid(ge,1000)',
        'age(gt,1d) uid(ge,1000)',
        'time(gt,5m)',
        'size(gt,+100M)',
        `size(gt,+300M/${span(8)})`,
        'name(sim) not size(gt,+1M)',
        `average(cpu,${span(6)},gt,80)`,
        `uid(ge,1000) not average(cpu,${span(6)},gt,5)`,
        'cmd(.*sim.*) cpu(gt,50) or size(gt,2G)',
        'mem(gt,90) size(gt,100M) largest(size)',
        'uid(ge,1000) size(gt,1G) largest(size)',
        'user(!root, !postgres) ratio(size, memtotal, gt, 5%)',
      ],
      exemptions: [
        'user(root)',
        'user(postgres, ann)',
        'member(staff)',
        'cmd(.*editor.*)',
        'cpu(gt,5)',
        `average(cpu,${span(6)},gt,5)`,
        'size(gt,+10M)',
        `size(gt,+50M/${span(8)})`,
        'not size(gt,+100M)',
        'parent(init) size(lt,100M)',
      ],
      repairs: ['kill', 'kill', 'nice', 'signal(KILL)', 'run(/sim/bin/fix, $pid)'],
      together: [
        ladder('cpu(gt,80)', 'kill'),
        ladder('cpu(gt,80)', 'kill'),
        [`edited: uid(ge,1000) size(gt,10M) for(${span(4)}) log`],
        ['uid(ge,1000) size(gt,100M) mem(gt,90) largest(size) kill mail(admin)'],
      ],
    },
    user: {
      faults: ['cpu(gt,80)', 'size(gt,2G)', 'number(gt,2) uid(ge,1000)', `average(cpu,${span(6)},gt,80)`],
      exemptions: ['uid(lt,1000)', 'name(ann)', 'member(staff)', `average(cpu,${span(6)},lt,200)`],
      repairs: ['kill(largest size)', 'nice', 'throttle(cpu=100%) or nice', RUN],
      together: [ladder('cpu(gt,80)', 'kill'), ladder(`average(cpu,${span(4)},gt,80)`, 'kill(largest cpu)')],
    },
    daemon: {
      names: ['name(webd)'],
      faults: ['number(lt,1)', 'number(lt,1)', 'changed(pid)'],
      exemptions: [],
      repairs: ['restart(webd)'],
      together: [
        ['name(queued) number(lt,1) restart(/sim/bin/queued) or page(admin)'],
        ['name(webd) size(gt,+1G) or number(lt,1) [kill] restart(webd) mail(admin)'],
      ],
    },
    service: {
      names: ['name(site)', 'name(site)', 'name(127.0.0.1:5432)'],
      faults: ['down', 'down', 'time(gt,4s)'],
      exemptions: [],
      repairs: ['restart(webd)', RUN],
    },
    filesystem: {
      faults: [
        'pct(gt,90)',
        'pct(gt,99,90+1)',
        'free(lt,10G)',
        'changed(readonly) readonly',
        'readonly',
        'name(/data) not fullin(lt,4h) pct(gt,90)',
      ],
      exemptions: ['name(/)', 'fullin(gt,1h)', 'type(nfs.*)'],
      repairs: [RUN],
    },
    file: {
      names: ['name(/sim/etc/a.conf)', 'name(/sim/etc/*.conf)'],
      faults: ['changed'],
      exemptions: [],
      repairs: [RUN],
      together: [['name(/sim/log/app.log) match(ERROR) mail(admin)']],
    },
    system: {
      faults: ['loadavg(gt,4)', 'mem(gt,90)', 'value(oomkills,gt,0)', `average(loadavg,${span(6)},gt,4)`],
      exemptions: ['uptime(lt,5m)'],
      repairs: [RUN],
      together: [['cause: loadavg(gt,4) mail(admin) continue', `unless(cause) loadavg(gt,4) ${DRAIN}`]],
    },
    network: {
      names: ['name(eth0)'],
      faults: ['down', 'changed(up) down'],
      exemptions: [],
      repairs: [RUN],
    },
  };
}

const EDITS: Edit[] = [
  { from: 'size(gt,10M)', to: 'size(gt,1G)' },
  { from: 'cpu(lt,5)', to: 'cpu(gt,80)' },
  { from: 'cpu(gt,80)', to: 'cpu(lt,5)' },
  { from: 'pct(gt,90)', to: 'pct(lt,90)' },
  { from: 'loadavg(gt,4)', to: 'loadavg(lt,4)' },
  { from: 'down', to: 'not down' },
  { from: 'mail(admin)', to: 'page(admin)' },
];

export const BLOCKS = [
  'Contact(admin) { mail(admin@example.org) page(pager@example.org) resolved }',
  'Daemon(webd) { pidfile(/sim/run/webd.pid) start(/sim/bin/webd) }',
  'Service(site) { at(127.0.0.1:8080) }',
];

export function settingsOf(random: Random, every: number): string {
  const settle = random.integer(1, 3) * every;
  return `every(${every}s) settle(${settle}s) groupwait(5s) killgrace(3s) ratelimit(1000, 1m) killlimit(100, 1m)`;
}

/** The rules of one story. Each rule has a line of its own, so that a story can be shrunk line by line. */
export function randomRules(random: Random, every: number): { text: string; edits: Edit[] } {
  const span = (periods: number): string => `${periods * every}s`;
  const labels: string[] = [];

  function actionsOf({ repairs }: Vocabulary, isEvent: boolean): string {
    const notice = random.pick(['mail(admin)', 'mail(admin)', 'page(admin)']);
    const repair = random.pick(repairs);
    const forms = [notice, notice, repair, `${repair} ${notice}`, `${repair} or ${notice}`, `${notice} ${repair}`];
    if (!isEvent && repairs.includes(RUN)) forms.push(DRAIN);
    return random.pick(forms);
  }

  function faultRule(vocabulary: Vocabulary): string {
    const fault = random.pick(vocabulary.faults);
    const isEvent = /changed|oomkills/.test(fault);
    const timers = [`for(${span(random.integer(2, 6))})`, `for(${span(4)})`, `count(ge,3,${span(6)})`];
    return [
      labels.length > 0 && random.chance(0.25) ? `unless(${random.pick(labels)})` : '',
      vocabulary.names ? random.pick(vocabulary.names) : '',
      fault,
      !isEvent && random.chance(0.45) ? random.pick(timers) : '',
      actionsOf(vocabulary, isEvent),
      random.chance(0.15) ? 'continue' : '',
    ]
      .filter(Boolean)
      .join(' ');
  }

  function line(calls: string): string {
    const [, label, rest] = /^(\w+): (.*)/.exec(calls) ?? [];
    if (label) return `  Rule(${label}) { ${rest} }`;
    if (random.chance(0.5)) return `  Rule { ${calls} }`;
    labels.push(`r${labels.length + 1}`);
    return `  Rule(${labels.at(-1)}) { ${calls} }`;
  }

  function ruleset([collector, vocabulary]: [string, Vocabulary]): string[] {
    const exemptions = Array.from({ length: random.integer(0, 2) }, () =>
      random.pick(random.chance(0.7) && vocabulary.exemptions.length > 0 ? vocabulary.exemptions : HOST_TESTS),
    );
    const rules =
      vocabulary.together && random.chance(0.35)
        ? random.pick(vocabulary.together).map(line)
        : Array.from({ length: random.integer(1, 2) }, () => line(faultRule(vocabulary)));
    const exemptionLines = exemptions.map((calls) => `  Rule { ${calls} }`);
    return [`Ruleset(${collector}-rules) collector(${collector}) {`, ...exemptionLines, ...rules, '}'];
  }

  const all = Object.entries(vocabularies(span));
  const chosen = random.some(all, random.integer(1, 3));
  // Processes are where a wrong repair does most harm, so they get more than their share.
  if (random.chance(0.3) && chosen[0] !== all[0]) chosen.unshift(...all.slice(0, 1));
  const text = [
    `config { ${settingsOf(random, every)}${random.chance(0.3) ? ` standalone(${span(4)})` : ''} }`,
    ...BLOCKS,
    ...(random.chance(0.3) ? [`Protect { ${random.pick(['user(postgres)', 'name(build)', 'cmd(.*editor.*)'])} }`] : []),
    ...chosen.flatMap(ruleset),
  ].join('\n');
  const stricter = { from: `size(gt,10M) for(${span(4)}) log`, to: `size(gt,1G) for(${span(4)}) kill` };
  return { text, edits: [...EDITS, stricter, stricter].filter(({ from }) => text.includes(from)) };
}
