import { errorText } from '@sysranger/protocol';
import type { Alert } from '../model/alert.ts';
import { ackOf } from '../operator/acks.ts';
import { type Silence, type Silencer, silencerOf } from '../operator/silences.ts';
import { ClockOffsets } from './clock-offsets.ts';
import type { DecisionContext } from './context.ts';
import { listedRules } from './listed-rules.ts';
import { SilencedRules, type SilenceStore } from './silenced-rules.ts';

/** The operators' silences and acknowledgements, as they were last read. */
export class CurrentSilences {
  /** A silence has times by our clock, and a snapshot by its host's. */
  readonly clockOffsets: ClockOffsets;
  private readonly silencedRules: SilencedRules;
  private isUnreadable = false;
  private silences = new Map<string, Silence>();

  constructor(
    private readonly context: DecisionContext,
    store: SilenceStore,
  ) {
    const { clock, log, committer, rehearsal } = context;
    const onUnsaved = (error: unknown): void => log.warn(`cannot note a silenced rule's new line: ${errorText(error)}`);
    this.clockOffsets = new ClockOffsets(clock);
    this.silencedRules = new SilencedRules(store, listedRules(committer.ledger), onUnsaved, rehearsal);
  }

  /** Reads the store again. If that fails, the last known silences hold. */
  async read(): Promise<Silencer> {
    const { host, clock, rules, sink } = this.context;
    try {
      this.silences = await this.silencedRules.read(() => rules.list, clock);
      if (this.isUnreadable) sink.reportTrouble({ host, topic: 'silences', text: '' });
      this.isUnreadable = false;
    } catch (error) {
      const text = `cannot read the silences, so the last known ones hold: ${errorText(error)}`;
      sink.reportTrouble({ host, topic: 'silences', text });
      this.isUnreadable = true;
    }
    return silencerOf(this.silences, clock.now(), this.clockOffsets.offsetOf, rules.program.silences);
  }

  /** Who has acknowledged the alert, and why, if anyone has. */
  describeAck({ id }: Alert): string | undefined {
    const ack = ackOf(this.silences, id);
    if (!ack) return undefined;
    return ack.reason ? `acknowledged by ${ack.by}: ${ack.reason}` : `acknowledged by ${ack.by}`;
  }
}
