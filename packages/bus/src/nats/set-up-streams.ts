import { DiscardPolicy, JetStreamApiCodes, type StreamConfig, type StreamInfo } from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import { errorText, InputError } from '@sysranger/protocol';
import type { Log } from '@sysranger/runtime';
import { refuseNewerFormat } from '@sysranger/state';
import { CODES, hasCode } from './errors.ts';
import type { Session } from './link.ts';
import { type Layout, layouts, STREAMS } from './streams.ts';

/** The version of the layout of streams and subjects. It is stored in each stream's description. */
const VERSION = 1;
/** The description of a stream that this release makes. Its fleet is new, and so can use version 2 of the messages. */
const DESCRIPTION = `sysranger ${VERSION}, messages 2`;
const MIB = 2 ** 20;
/** No stream is made smaller than this to fit the bus. */
const LEAST_BYTES = 4 * MIB;
const PIPELINE_STREAMS = [STREAMS.observations, STREAMS.reports];

/** A setting that is left out gets its default in a new stream, and is left unchanged in an existing one. */
export interface StreamSettings {
  replicas?: number;
  /** In seconds. This and `maxBytes` apply to the observations stream and the reports stream, each separately. */
  retention?: number;
  maxBytes?: number;
}

function overridesFor(name: string, { replicas, retention, maxBytes }: StreamSettings): Partial<StreamConfig> {
  const isPipelineStream = PIPELINE_STREAMS.includes(name);
  return {
    ...(replicas && { num_replicas: replicas }),
    ...(isPipelineStream && maxBytes && { max_bytes: maxBytes }),
    // The window in which the server looks for duplicates may not be longer than the retention.
    ...(isPipelineStream &&
      retention && { max_age: nanos(retention * 1000), duplicate_window: nanos(Math.min(retention, 120) * 1000) }),
  };
}

/** A server reserves each stream's `max_bytes`, and refuses a stream for which it or the account has no room left. */
function isOutOfRoom(error: unknown): boolean {
  if (hasCode(error, CODES.noServerHasRoom)) return /storage/.test(errorText(error));
  return hasCode(error, CODES.accountFull, CODES.serverFull, CODES.noRoomToReserve, CODES.maxBytesTooHigh);
}

/** Makes a fleet's missing streams, as large as the server and the account allow, and applies the settings. */
class StreamMaker {
  /** The share of its default size that a new stream gets. */
  private scale = 1;
  /** A leaf node gives its own name as its cluster, and the streams may be on a hub that has none. */
  private isSingleServer = false;
  private readonly streams = new Map<Layout, StreamInfo>();

  constructor(
    private readonly session: Session,
    private readonly settings: StreamSettings,
    private readonly log?: Log,
  ) {}

  async run(): Promise<void> {
    await Promise.all(layouts.map((layout) => this.adopt(layout)));
    for (const layout of layouts) while (!this.streams.has(layout)) await this.tryToMake(layout);
    if (this.scale === 1) return;
    // The streams may now reserve all the room that there is. The fleet's state and other applications need some too.
    await this.halve();
    this.log?.warn(
      `the bus has no room for streams of the usual sizes, so they are smaller; see "sysranger fleet status"`,
    );
  }

  private async adopt(layout: Layout): Promise<void> {
    const { manager, names } = this.session;
    const name = names.stream(layout.name);
    const wanted = overridesFor(layout.name, this.settings);
    const found = await manager.streams.info(name).catch((error) => {
      if (!hasCode(error, JetStreamApiCodes.StreamNotFound)) throw error;
    });
    if (!found) return;
    const { config } = found;
    refuseNewerFormat(
      `the stream ${name}`,
      Number(/^sysranger (\d+)/.exec(config.description ?? '')?.[1] ?? 0),
      VERSION,
    );
    const differs = Object.entries(wanted).some(([key, value]) => config[key as keyof StreamConfig] !== value);
    const update = (): Promise<StreamInfo> =>
      manager.streams.update(name, wanted).catch((error) => Promise.reject(this.nameLimit(name, error)));
    this.streams.set(layout, differs ? await update() : found);
  }

  private async tryToMake(layout: Layout): Promise<void> {
    const { connection, manager, names } = this.session;
    const { maxBytesIfRequired, ...own } = layout;
    const config = {
      ...own,
      name: names.stream(layout.name),
      subjects: layout.subjects.map((subject) => names.subject(subject)),
      description: DESCRIPTION,
      num_replicas: connection.info?.cluster && !this.isSingleServer ? 3 : 1,
      ...(own.max_bytes && { max_bytes: this.sizeOf(layout) }),
      ...overridesFor(layout.name, this.settings),
    };
    // State must never be dropped to make room, so such a stream refuses new messages once it is full.
    const addWithLimit = (error: unknown): Promise<StreamInfo> =>
      hasCode(error, CODES.maxBytesRequired) && maxBytesIfRequired
        ? manager.streams.add({ ...config, max_bytes: this.sizeOf(layout), discard: DiscardPolicy.New })
        : Promise.reject(error);
    try {
      this.streams.set(layout, await manager.streams.add(config).catch(addWithLimit));
    } catch (error) {
      // Another service may have made it meanwhile.
      await this.adopt(layout);
      if (this.streams.has(layout)) return;
      if (hasCode(error, CODES.notClustered) && !this.isSingleServer && !this.settings.replicas) {
        this.isSingleServer = true;
        return;
      }
      if (!isOutOfRoom(error) || !(await this.halve())) throw this.nameLimit(config.name, error);
    }
  }

  private sizeOf({ max_bytes, maxBytesIfRequired }: Layout): number {
    return Math.max(LEAST_BYTES, (max_bytes ?? maxBytesIfRequired ?? 0) * this.scale);
  }

  /**
   * Halves the sizes, and returns false if they are all at their least already. A stream that exists is made smaller
   * only if it has plenty of room left at the new size, and no flag has set its size.
   */
  private async halve(): Promise<boolean> {
    if (layouts.every((layout) => this.sizeOf(layout) === LEAST_BYTES)) return false;
    this.scale /= 2;
    for (const [layout, { config, state }] of this.streams) {
      const size = this.sizeOf(layout);
      if (config.max_bytes <= size || state.bytes > size / 2 || overridesFor(layout.name, this.settings).max_bytes)
        continue;
      this.streams.set(layout, await this.session.manager.streams.update(config.name, { max_bytes: size }));
    }
    return true;
  }

  private nameLimit(stream: string, error: unknown): unknown {
    const { maxBytes } = this.settings;
    const needed = `${maxBytes ? `--max-bytes is ${maxBytes / MIB} MiB, and ` : ''}no stream can have less than ${LEAST_BYTES / MIB} MiB`;
    const refusal = (why: string): Error =>
      new InputError(`cannot set up the stream ${stream}: ${why} (${errorText(error)})`);
    if (hasCode(error, CODES.tooManyStreams))
      return refusal(`a fleet needs ${layouts.length} streams, and the account's max_streams leaves fewer`);
    if (hasCode(error, CODES.maxBytesTooHigh))
      return refusal(`the account's limit on one stream is too low; ${needed}`);
    return isOutOfRoom(error)
      ? refusal(`the server's max_file_store or free disk, or the account's max_file, leaves no room; ${needed}`)
      : error;
  }
}

/** The latest version of messages that every service of the fleet is known to read, from who made its streams. */
export async function messageVersionOfStreams({ manager, names }: Session): Promise<number> {
  const { config } = await manager.streams.info(names.stream(STREAMS.observations));
  return Number(/messages (\d+)/.exec(config.description ?? '')?.[1] ?? 1);
}

export function setUpStreams(session: Session, settings: StreamSettings, log?: Log): Promise<void> {
  return new StreamMaker(session, settings, log).run();
}
