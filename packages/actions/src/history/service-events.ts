import { randomUUID } from 'node:crypto';
import { type Program, programHash, rulesById } from '@sysranger/grammar';
import { isoTime, plural, type ServiceEvent, shorten } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import type { Ledger } from '@sysranger/state';
import type { EventRecord } from './records.ts';

const MAX_TEXT = 500;

export function recordOfEvent(host: string, { at, action, text, instance }: ServiceEvent): EventRecord {
  return {
    at: isoTime(at),
    host,
    action,
    instance: instance && shorten(instance, MAX_TEXT),
    text: shorten(text, MAX_TEXT),
    held: null,
  };
}

/** Keeps an event in the ledger until a service passes it on, which may be a later process. This is a stored format. */
export function keepEvent(ledger: Ledger, event: ServiceEvent): void {
  ledger.table<ServiceEvent>('events').set(randomUUID(), event);
}

const describeRules = (program: Program): string =>
  `${plural(rulesById(program).size, 'rule')} (hash ${programHash(program)})`;

export interface ServiceEventsOptions {
  /** What the service is called in the history, such as "agent". */
  name: string;
  clock: Clock;
  /** With a ledger that outlasts the process, a start can tell that the run before it was cut short. */
  ledger: Ledger;
  /** Writes the event to the history, or sends it to the notifier. */
  send(event: ServiceEvent): void | Promise<void>;
  /** In a fleet: whether the notifier is known to be later than release 0.1.0, which would mail each event as a trouble. */
  canSend?(): boolean;
}

/** Tells the history of one service's start, reloads and stop, and of the events that its ledger keeps. */
export class ServiceEvents {
  private readonly sending = new Set<string>();

  constructor(private readonly options: ServiceEventsOptions) {}

  started(program: Program): Promise<void> {
    const { name, ledger, clock } = this.options;
    const about = ledger.table<number>('about');
    const since = about.get('runningSince');
    about.set('runningSince', clock.now());
    const crash =
      since === undefined ? '' : `. Its run from ${isoTime(since)} ended without a stop, as in a crash or a power cut`;
    return this.tell('start', `the ${name} started as process ${process.pid}, with ${describeRules(program)}${crash}`);
  }

  reloaded(program: Program): Promise<void> {
    return this.tell('reload', `the ${this.options.name} now has ${describeRules(program)}`);
  }

  stopped(): Promise<void> {
    const { name, ledger } = this.options;
    ledger.table('about').delete('runningSince');
    return this.tell('stop', `the ${name} stopped`);
  }

  /** Sends the events that the ledger keeps, and only then forgets them. */
  async flush(): Promise<void> {
    const { ledger, send, canSend } = this.options;
    const table = ledger.table<ServiceEvent>('events');
    const waiting = canSend?.() === false ? [] : [...table].filter(([key]) => !this.sending.has(key));
    await Promise.all(
      waiting.map(async ([key, event]) => {
        this.sending.add(key);
        try {
          await send(event);
          table.delete(key);
        } finally {
          this.sending.delete(key);
        }
      }),
    );
    await ledger.commit();
  }

  private tell(action: ServiceEvent['action'], text: string): Promise<void> {
    keepEvent(this.options.ledger, { at: this.options.clock.now(), action, text });
    return this.flush();
  }
}
