import { formatDuration } from '@sysranger/grammar';
import { type EventView, GAP_PERIODS, type OutboxView, type Verdict } from '@sysranger/protocol';
import type { Clock } from '@sysranger/runtime';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const HISTOGRAM_BOUNDS = [0.005, 0.025, 0.1, 0.25, 1, 5, 30, 120];
/**
 * The service is unhealthy after three periods plus `SLACK_MS` without a snapshot, or if its first snapshot takes
 * longer than `FIRST_CYCLE_MS`.
 */
const SLACK_MS = 10_000;
const FIRST_CYCLE_MS = 70_000;
const STUCK_MS = 10 * 60_000;

/**
 * A service's Prometheus metrics and health checks. Each `watch…` method adds those for one part of the service, so a
 * service exposes only what applies to it.
 */
export class ServiceMetrics {
  private readonly registry = new Registry();
  private readonly checks: (() => string | undefined)[] = [];

  constructor(private readonly clock: Clock) {
    const { registry } = this;
    const started = Date.now() / 1000 - process.uptime();
    this.gauge('process_start_time_seconds', 'When the process started.', () => started);
    this.gauge('process_resident_memory_bytes', 'Resident memory.', () => process.memoryUsage.rss());
    new Counter({
      name: 'process_cpu_seconds_total',
      help: 'User and system CPU time.',
      registers: [registry],
      collect() {
        const { user, system } = process.cpuUsage();
        this.reset();
        this.inc((user + system) / 1e6);
      },
    });
    this.gauge('sysranger_healthy', 'Whether /healthz passes.', () => Number(this.problems().length === 0));
  }

  problems(): string[] {
    return [...new Set(this.checks.flatMap((check) => check() ?? []))];
  }

  async render(): Promise<{ type: string; text: string }> {
    return { type: this.registry.contentType, text: await this.registry.metrics() };
  }

  /** Adds a gauge. While `read` returns undefined it has no sample, since unknown is not the same as zero. */
  gauge(name: string, help: string, read: () => number | undefined | Promise<number | undefined>): void {
    new Gauge({
      name,
      help,
      registers: [this.registry],
      async collect() {
        const value = await read();
        if (value === undefined) this.remove();
        else this.set(value);
      },
    });
  }

  /** Returns a function to call after each run of a collector. */
  watchCycles(): (cycle: { collector: string; took: number; every: number | null; failed: boolean }) => void {
    const times = this.histogram(
      'sysranger_cycle_seconds',
      'Time to take a snapshot and to evaluate or publish it.',
      'collector',
    );
    const failures = this.counter(
      'sysranger_collector_failures_total',
      'Runs of a collector that failed.',
      'collector',
    );
    let last = this.clock.elapsed();
    let due = this.clock.elapsed() + FIRST_CYCLE_MS;
    let hasWorked = false;
    this.checks.push(() => {
      const now = this.clock.elapsed();
      return now > due ? `no snapshot has been taken for ${formatDuration((now - last) / 1000)}` : undefined;
    });
    return ({ collector, took, every, failed }) => {
      times.observe({ collector }, took);
      failures.inc({ collector }, Number(failed));
      if (failed) return;
      last = this.clock.elapsed();
      due = Math.max(hasWorked ? due : 0, last + GAP_PERIODS * (every ?? 0) * 1000 + SLACK_MS);
      hasWorked = true;
    };
  }

  watchVerdicts(): (verdict: Verdict) => void {
    const lag = this.histogram(
      'sysranger_lag_seconds',
      "Age of a snapshot, by its host's clock, when its verdict is handled.",
    );
    const firings = this.counter(
      'sysranger_firings_total',
      'Times that a rule reached an action for an instance.',
      'rule',
    );
    return (verdict) => {
      lag.observe(Math.max(0, this.clock.now() - verdict.at) / 1000);
      // A choice fires once. The rest of its firings are runners-up.
      const chosen = (verdict.choices ?? []).flatMap((choice) => choice.firings.slice(0, 1));
      for (const { plans } of [...verdict.firings, ...chosen]) for (const { rule } of plans) firings.inc({ rule });
    };
  }

  watchActions(): (events: Pick<EventView, 'action' | 'held' | 'outcome'>[]) => void {
    const taken = this.counter(
      'sysranger_actions_total',
      'Actions that were taken, and messages that were sent.',
      'action',
    );
    const failed = this.counter(
      'sysranger_actions_failed_total',
      'Those of them that failed or were interrupted.',
      'action',
    );
    const holds = this.counter('sysranger_actions_held_total', 'Actions that were held back.', 'action', 'reason');
    return (events) => {
      for (const { action, held, outcome = 'done' } of events) {
        if (action === 'resolved' || action === 'trouble') continue;
        if (held) holds.inc({ action, reason: held });
        taken.inc({ action }, Number(!held));
        failed.inc({ action }, Number(!held && outcome !== 'done'));
      }
    };
  }

  /** `read` returns undefined while the notifier is on standby. */
  watchNotifier(read: () => { alerts: number; outbox: OutboxView[] } | undefined): void {
    this.gauge('sysranger_notifier_active', 'Whether this notifier is the active one.', () =>
      Number(read() !== undefined),
    );
    this.gauge('sysranger_open_alerts', 'Alerts that are open.', () => read()?.alerts);
    this.gauge('sysranger_outbox_notices', 'Notices that wait to be sent.', () =>
      read()?.outbox.reduce((sum, { notices }) => sum + notices, 0),
    );
    // A message is timed from when this check first saw it unsent. Its own `since` would include time spent waiting for
    // a digest or for the rate limit, which is no failure.
    const unsentSince = new Map<string, number>();
    this.checks.push(() => {
      const now = this.clock.elapsed();
      const unsent = new Map(
        read()?.outbox.flatMap(({ to, since, state }) => (state === 'unsent' ? [[`${to} ${since}`, to]] : [])),
      );
      for (const key of unsentSince.keys()) if (!unsent.has(key)) unsentSince.delete(key);
      for (const key of unsent.keys()) if (!unsentSince.has(key)) unsentSince.set(key, now);
      const [stuck] = [...unsentSince].find(([, since]) => now - since > STUCK_MS) ?? [];
      return stuck && `notices for ${unsent.get(stuck)} cannot be delivered`;
    });
  }

  watchProblem(problem: () => string | undefined): void {
    this.checks.push(problem);
  }

  watchBus(link: { up: boolean; problem(): string | undefined }): void {
    this.gauge('sysranger_bus_up', 'Whether the bus is connected.', () => Number(link.up));
    this.watchProblem(() => link.problem());
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  private histogram(name: string, help: string, ...labelNames: string[]): Histogram {
    return new Histogram({ name, help, labelNames, buckets: HISTOGRAM_BOUNDS, registers: [this.registry] });
  }
}
