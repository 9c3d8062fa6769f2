import { Random } from '../random.ts';
import { randomFleetRules } from './fleet-rules.ts';
import { type Edit, randomRules } from './random-rules.ts';
import type { Disturbance, Happening, Request, Role, Story, StoryEvent, Unreadable } from './story.ts';

/** In periods. Shipped rules wait for ten minutes or more, so their stories are longer. */
const LENGTHS = { random: { disturbed: 32, calm: 16 }, shipped: { disturbed: 60, calm: 24 } };

/** What each collector can see go wrong, and what it can fail to read. A story dwells on what its rules watch. */
const SUBJECTS: Record<string, { happenings: Happening['kind'][]; unreadable: Unreadable[] }> = {
  process: {
    happenings: ['job changes', 'job changes', 'job leaks', 'job ends', 'job starts', 'memory is short'],
    unreadable: ['owners', 'command lines', 'the largest size', 'some processes', 'all processes'],
  },
  user: {
    happenings: ['job changes', 'job changes', 'job leaks', 'job ends', 'job starts'],
    unreadable: ['owners', 'the largest size', 'some processes'],
  },
  daemon: { happenings: ['daemon dies'], unreadable: ['some processes', 'all processes', 'files'] },
  service: { happenings: ['daemon dies', 'daemon hangs', 'database is down'], unreadable: ['sockets'] },
  filesystem: { happenings: ['disk is full', 'disk is read-only'], unreadable: ['filesystems'] },
  file: {
    happenings: [
      'file changes',
      'file changes',
      'error is logged',
      'log is rotated',
      'log is kept short',
      'log is kept short',
    ],
    unreadable: ['files'],
  },
  system: { happenings: ['load is high', 'memory is short', 'kernel kills a process'], unreadable: ['the load'] },
  network: { happenings: ['link is down'], unreadable: [] },
  '': { happenings: ['flag file exists', 'load is high'], unreadable: ['test commands', 'the load'] },
};

/** Makes the events of one story. */
class Author {
  private jobs = 0;
  private favourites?: number[];
  private readonly subjects: (typeof SUBJECTS)[string][];

  constructor(
    private readonly random: Random,
    private readonly story: Story,
    private readonly edits: Edit[],
  ) {
    const isWatched = (collector: string): boolean =>
      !collector || story.rules.includes(`collector(${collector})`) || story.rules.includes('stock:');
    this.subjects = Object.entries(SUBJECTS).flatMap(([collector, subject]) => (isWatched(collector) ? subject : []));
  }

  job(): Happening {
    const { random } = this;
    return {
      kind: 'job starts',
      job: ++this.jobs,
      name: random.pick(['sim', 'sim', 'editor', 'build']),
      user: random.pick(['ann', 'bob', 'bob', 'postgres']),
      cpu: this.cpu(),
      megabytes: this.megabytes(),
      age: random.pick([0, 3600, 200_000]),
    };
  }

  happening(): Happening {
    const { random } = this;
    const kind = random.pick(this.subjects.flatMap(({ happenings }) => happenings));
    const job = random.integer(1, this.jobs);
    const lasts = this.periods(random.pick([1, 3, 8, 14, 1000]));
    switch (kind) {
      case 'job starts':
        return this.job();
      case 'job changes':
        return random.chance(0.7) ? { kind, job, cpu: this.cpu() } : { kind, job, megabytes: this.megabytes() };
      case 'job leaks':
        return { kind, job, megabytes: random.pick([20, 60, 200]), lasts: this.periods(random.pick([8, 20, 60])) };
      case 'job ends':
        return { kind, job };
      case 'daemon dies':
      case 'daemon hangs':
        return { kind, daemon: random.pick(['webd', 'webd', 'queued']) };
      case 'disk is full':
        return { kind, level: random.pick([92, 95, 98]), lasts };
      case 'memory is short':
        // `urgent` takes a snapshot every second for as long as this lasts.
        return { kind, level: random.pick([92, 95, 98]), lasts: this.story.rules.includes('urgent') ? 20 : lasts };
      case 'load is high':
        return { kind, level: random.pick([6, 12]), lasts };
      case 'log is kept short':
        return { kind, lines: random.integer(0, 3), withError: random.chance(0.6) };
      case 'file changes':
        return { kind, path: random.pick(['/sim/etc/a.conf', '/sim/etc/b.conf']) };
      case 'database is down':
      case 'link is down':
      case 'disk is read-only':
      case 'flag file exists':
        return { kind, lasts };
      default:
        return { kind };
    }
  }

  /** `room` is the time that is left before all must be calm. */
  disturbance(room: number): Disturbance | Request {
    const { random, story } = this;
    const role: Role = story.isFleet ? random.pick(['agent', 'agent', 'evaluator', 'notifier']) : 'agent';
    const lasts = Math.min(room, random.pick([6, 6, ...[1, 2, 4, 6, 12].map((count) => this.periods(count))]));
    const during = random.pick(['scan', 'connect', 'connect', 'file', 'spawn', 'signal', 'store', 'send'] as const);
    const unreadable = this.subjects.flatMap((subject) => subject.unreadable);
    if (story.isShared) unreadable.push('files');
    const choices: (Disturbance | Request)[] = [
      { kind: 'pause', role, lasts },
      { kind: 'pause', role, lasts, during },
      { kind: 'pause', role, lasts, during: story.rules.includes('collector(service)') ? 'connect' : 'file' },
      { kind: 'crash', role, lasts },
      { kind: 'crash', role, lasts: Math.min(lasts, 6), during },
      { kind: 'restart', role, lasts },
      { kind: 'clock steps', role, by: random.pick([story.every * 1.5, 60, 3600, 86_400]) * random.pick([1, 1, -1]) },
      { kind: 'cannot read', what: random.pick(unreadable), lasts },
      { kind: 'cannot read', what: random.pick(unreadable), lasts },
      { kind: random.pick(['slow disk', 'slow network']), lasts },
      { kind: random.pick(['reload', 'comment is added', 'comment is added']) },
      this.silence(),
    ];
    for (let count = this.edits.length > 0 ? 2 : 0; count > 0; count--)
      choices.push({ kind: 'edit', ...random.pick(this.edits) });
    if (story.isFleet)
      choices.push(
        { kind: 'bus is lost', lasts },
        { kind: random.pick(['messages are repeated', 'commands are lost']), lasts },
      );
    // Many stories have only a few kinds of disturbance, so that those come again and again.
    this.favourites ??= random.chance(0.6)
      ? random.some([...choices.keys()], random.integer(1, 3))
      : [...choices.keys()];
    return choices[random.pick(this.favourites)] as Disturbance | Request;
  }

  private silence(): Request {
    const { random } = this;
    const lasts = this.periods(random.pick([12, 24, 1000]));
    if (random.chance(0.7)) return { kind: 'silence', rule: random.integer(0, 9), lasts };
    return { kind: 'silence', instance: random.pick(['webd', 'webd', 'sim', '/data']), lasts };
  }

  private periods(count: number): number {
    return count * this.story.every + this.random.integer(0, this.story.every - 1);
  }

  private cpu(): number {
    return this.random.pick([0, 0, 30, 100, 100, 600]);
  }

  private megabytes(): number {
    return this.random.pick([30, 30, 500, 1500, 3000, 70_000]) + this.random.integer(0, 9);
  }
}

/** `shipped` has the text of each shipped rules file, by its name. */
export function randomStory(seed: number, shipped: ReadonlyMap<string, string>): Story {
  const random = new Random(seed);
  const name = random.chance(0.1) ? random.pick([...shipped.keys()]) : undefined;
  const every = name ? 30 : random.pick([15, 20, 30]);
  const isShared = !name && random.chance(0.15);
  const randomText = isShared ? randomFleetRules : randomRules;
  const { text, edits } = name ? { text: shipped.get(name) ?? '', edits: [] } : randomText(random, every);
  const { disturbed, calm } = LENGTHS[name ? 'shipped' : 'random'];
  const isFleet = isShared || random.chance(0.15);
  const story: Story = {
    seed,
    isFleet,
    isShared,
    hosts: isFleet ? random.pick(isShared ? [3, 4, 5] : [1, 1, 2, 2, 3]) : 1,
    shipped: name,
    rules: text,
    every,
    calmAt: disturbed * every,
    endsAt: (disturbed + calm) * every,
    events: [],
  };

  const author = new Author(random, story, edits);
  const add = (at: number, what: Happening | Disturbance | Request): StoryEvent => {
    const event = { at, host: random.integer(0, story.hosts - 1), ...what };
    story.events.push(event);
    return event;
  };
  const someTime = (): number => random.integer(1, story.calmAt - 2 * every);
  for (let count = random.integer(2, 4) * story.hosts; count > 0; count--) add(0, author.job());
  const happenings = Array.from({ length: random.integer(2, 10) * (isShared ? 1 : story.hosts) }, () =>
    add(someTime(), author.happening()),
  );
  for (const event of isShared ? happenings.filter((one) => !('job' in one) && random.chance(0.7)) : [])
    for (let host = 0; host < story.hosts; host++) if (host !== event.host) story.events.push({ ...event, host });
  for (let count = random.integer(1, 8); count > 0; count--) {
    // Half of the disturbances come just as something happens, which is when they matter.
    const near = random.chance(0.5) ? random.pick(happenings) : undefined;
    const at = near ? Math.min(story.calmAt - every, near.at + random.integer(-2 * every, 3 * every)) : someTime();
    const event = add(Math.max(1, at), author.disturbance(story.calmAt - at));
    if (near) event.host = near.host;
    // A bus is often lost by all the hosts at once.
    if (isShared && event.kind === 'bus is lost' && random.chance(0.5))
      for (let host = 0; host < story.hosts; host++) if (host !== event.host) story.events.push({ ...event, host });
    if (event.kind === 'silence' && random.chance(0.5))
      add(random.integer(event.at, Math.min(story.calmAt, event.at + 4 * every)), { kind: 'comment is added' });
  }
  story.events.sort((a, b) => a.at - b.at);
  return story;
}
