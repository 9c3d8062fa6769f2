import { addSilence, type Silence } from '@sysranger/actions';
import { checkRulesText, type Program as Rules } from '@sysranger/grammar';
import { Truth } from './checks/truth.ts';
import { Kernel, Program } from './kernel/kernel.ts';
import { monitorFleet } from './monitor/fleet.ts';
import { monitorOneHost } from './monitor/one-host.ts';
import type { Service } from './monitor/service.ts';
import type { Monitor, Setting } from './monitor/setting.ts';
import { SimulatedStore } from './monitor/storage.ts';
import { Random } from './random.ts';
import { hostName, type Story, type StoryEvent } from './story/story.ts';
import { Transcript } from './transcript.ts';
import { connectHost, SimulatedHost } from './world/host.ts';

/** In a fleet, each service is given new rules at a moment of its own within this time. */
const ROLLOUT_MS = 20_000;

/** A silence as the operator meant it. `rule` is the ruleset, and the rule's number in it. */
export interface MeantSilence {
  from: number;
  until: number;
  rule?: [ruleset: string, index: number];
  instance?: string;
}

export class InvalidRules extends Error {}

let lastParsed: { text: string; rules: Rules } | undefined;

function parse(text: string): Rules {
  if (lastParsed?.text === text) return lastParsed.rules;
  const { program, diagnostics } = checkRulesText(text);
  if (!program) throw new InvalidRules(diagnostics.map(({ message }) => message).join('; '));
  lastParsed = { text, rules: program };
  return program;
}

/** One run of a story. Its times are true times, in milliseconds. */
export class Run {
  readonly kernel: Kernel;
  readonly hosts: SimulatedHost[];
  readonly truths: Map<string, Truth>;
  readonly transcript: Transcript;
  /** Each version of the rules file, and when it was written. */
  readonly versions: { from: number; rules: Rules }[];
  readonly silences: MeantSilence[] = [];
  /** When some service was paused, down or cut off. */
  readonly outages: { from: number; until: number }[] = [];
  readonly warnings: { at: number; text: string }[] = [];
  private readonly setting: Setting;
  private readonly monitor: Monitor;
  private text: string;

  constructor(readonly story: Story) {
    const kernel = new Kernel(new Random(story.seed));
    const silences = new SimulatedStore<Silence>(kernel);
    this.kernel = kernel;
    this.text = story.rules;
    this.versions = [{ from: 0, rules: parse(story.rules) }];
    this.hosts = Array.from({ length: story.hosts }, (_, index) =>
      connectHost(new SimulatedHost(hostName(index), kernel)),
    );
    this.truths = new Map(this.hosts.map((host) => [host.name, new Truth(host)]));
    this.transcript = new Transcript(kernel, silences);
    this.setting = {
      kernel,
      silences,
      hosts: this.hosts,
      transcript: this.transcript,
      log: { info() {}, warn: (text) => void this.warnings.push({ at: kernel.now, text }) },
      rules: () => this.rules,
    };
    this.monitor = story.isFleet
      ? monitorFleet(this.setting)
      : monitorOneHost(this.setting, this.hosts[0] as SimulatedHost);
  }

  get rules(): Rules {
    return this.versions.at(-1)?.rules as Rules;
  }

  play(): Promise<void> {
    for (const event of this.story.events) {
      const host = this.hosts[event.host];
      if (host) this.kernel.schedule(event.at * 1000, () => this.perform(event, host));
    }
    return this.kernel.runUntil(this.story.endsAt * 1000);
  }

  private perform(event: StoryEvent, host: SimulatedHost): void {
    const { bus } = this.monitor;
    const end = (seconds: number): number => this.kernel.now + seconds * 1000;
    switch (event.kind) {
      case 'pause':
      case 'crash':
      case 'restart':
        this.interrupt(this.monitor.serviceFor(event.role, event.host), event);
        break;
      case 'clock steps':
        this.monitor.serviceFor(event.role, event.host).clock.offset += event.by * 1000;
        break;
      case 'cannot read':
        host.obstruct(event.what, event.lasts);
        break;
      case 'slow disk':
      case 'slow network':
        host.obstruct(event.kind, event.lasts);
        break;
      case 'bus is lost':
        bus?.cutOff(host.name, event.lasts * 1000);
        this.outages.push({ from: this.kernel.now, until: end(event.lasts) });
        break;
      case 'messages are repeated':
        if (bus) bus.repeatsUntil = end(event.lasts);
        break;
      case 'commands are lost':
        if (bus) bus.losesCommandsUntil = end(event.lasts);
        this.outages.push({ from: this.kernel.now, until: end(event.lasts) });
        break;
      case 'reload':
        this.writeRules(this.text);
        break;
      case 'comment is added':
        this.writeRules(`# A comment.\n${this.text}`);
        break;
      case 'edit':
        this.writeRules(this.text.replace(event.from, event.to));
        break;
      case 'silence':
        this.silence(event);
        break;
      default:
        host.happen(event);
    }
  }

  private interrupt(service: Service, event: Extract<StoryEvent, { kind: 'pause' | 'crash' | 'restart' }>): void {
    const act = (): void => {
      const duration = Math.min(event.lasts * 1000, this.story.calmAt * 1000 - this.kernel.now);
      if (duration <= 0) return;
      this.outages.push({ from: this.kernel.now, until: this.kernel.now + duration });
      service[event.kind](duration);
    };
    if ('during' in event && event.during) service.trap(event.during, act);
    else act();
  }

  /** An edit that `check` refuses is not loaded. */
  private writeRules(text: string): void {
    const { program: rules } = checkRulesText(text);
    if (!rules) return;
    this.text = text;
    this.versions.push({ from: this.kernel.now, rules });
    for (const service of this.monitor.services) {
      const delay = this.story.isFleet ? this.kernel.random.integer(0, ROLLOUT_MS) : 0;
      service.reload(() => this.rules, delay);
    }
  }

  /** The operator finds the rule in `status`, and names it as that does. */
  private silence({ rule: number, instance, lasts }: Extract<StoryEvent, { kind: 'silence' }>): void {
    const { kernel } = this;
    const listed = this.transcript.listedRules() ?? [];
    const acting = listed.filter(({ actions }) => actions?.length);
    const rule = number === undefined ? undefined : acting[number % acting.length];
    if (!rule && !instance) return;
    const index = listed.filter(({ ruleset }) => ruleset === rule?.ruleset).indexOf(rule as (typeof listed)[number]);
    this.silences.push({
      from: kernel.now,
      until: kernel.now + lasts * 1000,
      rule: rule && [rule.ruleset, index],
      instance,
    });
    const name = rule && (rule.label ?? `${rule.ruleset}:${rule.line}`);
    const add = (): void => {
      const request = { rule: name, instance, until: Date.now() + lasts * 1000, reason: 'work', by: 'operator' };
      void addSilence(this.setting.silences, request, Date.now());
    };
    kernel.schedule(0, add, new Program('the operator', this.monitor.serviceFor('notifier', 0).clock, kernel.now));
  }
}
