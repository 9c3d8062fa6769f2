import type { Program } from '@sysranger/grammar';
import type { Trouble } from '@sysranger/protocol';
import type { Destination, Notice, OutgoingMessage } from '../model/notice.ts';
import type { Enqueued, NoticeSink } from '../model/notice-sink.ts';
import { channelOf } from './channels/index.ts';
import type { TerminalSender } from './channels/terminal.ts';
import type { DeliveryContext } from './context.ts';
import { DeliveryReports } from './delivery-reports.ts';
import { Dispatcher } from './dispatcher.ts';
import { Outbox } from './outbox.ts';
import { Troubles } from './troubles.ts';

export interface DelivererOptions extends Omit<DeliveryContext, 'program'> {
  send(message: OutgoingMessage, destination: Destination, program: Program): Promise<void>;
  /** Takes the messages that only a watched host can deliver. Without it, those go to `send` too. */
  terminals?: TerminalSender;
}

/**
 * The delivering part of the notifier. It works by destination: it gathers notices into digests, applies the rate
 * limit, and tries each message until it is delivered. It also tells the administrator of the monitor's own troubles.
 */
export class Deliverer implements NoticeSink {
  private readonly context: DeliveryContext;
  private readonly outbox: Outbox;
  private readonly troubles: Troubles;
  private readonly dispatcher: Dispatcher;

  constructor(
    program: Program,
    private readonly options: DelivererOptions,
  ) {
    const { host, clock, log, committer } = options;
    this.context = { host, clock, log, committer, program };
    this.outbox = new Outbox(this.context);
    this.troubles = new Troubles(this.context, this.outbox);
    this.dispatcher = new Dispatcher(this.context, {
      outbox: this.outbox,
      reports: new DeliveryReports(this.context, this.troubles),
      send: (message, destination) => this.send(message, destination),
    });
  }

  enqueue(destination: Destination, notice: Notice): Enqueued {
    return this.outbox.enqueue(destination, notice);
  }

  tracksAlerts(destination: Destination): boolean {
    return channelOf(destination).tracksAlerts ?? false;
  }

  reportTrouble(trouble: Trouble): void {
    this.troubles.report(trouble);
  }

  closeEndedTroubles(): void {
    this.troubles.closeEnded();
  }

  dispatch(): void {
    this.dispatcher.dispatch();
  }

  /** Stores the ledger, and then starts to send what is new. */
  commit(): Promise<void> {
    return this.dispatcher.commit();
  }

  /** Uses these settings and contacts from now on. Call `wake` to apply them to the messages that are waiting. */
  setProgram(program: Program): void {
    this.context.program = program;
  }

  /** Looks at every queue again without waiting for its retry. */
  wake(): void {
    this.dispatcher.wake();
  }

  /** Sends all that the rate limit allows, without waiting for digests. Returns how many destinations failed. */
  async flush(): Promise<number> {
    await this.commit();
    return this.dispatcher.flush();
  }

  /** Resolves once no message is being sent. */
  idle(): Promise<void> {
    return this.dispatcher.idle();
  }

  /** Starts no further message. */
  stop(): void {
    this.dispatcher.stop();
  }

  private send(message: OutgoingMessage, destination: Destination): Promise<void> {
    const { terminals } = this.options;
    if (terminals && channelOf(destination).send === 'by host') return terminals.send(message, destination);
    return this.options.send(message, destination, this.context.program);
  }
}
