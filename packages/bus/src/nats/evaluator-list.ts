import { nuid } from '@nats-io/transport-node';
import type { Link } from './link.ts';
import { unpackJson } from './packing.ts';
import { lastMessage } from './read-stream.ts';
import { KV_BUCKETS } from './streams.ts';

// Each evaluator says that it runs under a key of its own, in the one bucket that it may write. Its keys have more
// parts than a store's, so no store sees them.

const PREFIX = `$KV.${KV_BUCKETS.memory}.evaluators.all`;
const STREAM = `KV_${KV_BUCKETS.memory}`;
export const ANNOUNCE_MS = 5000;
const GONE_MS = 3 * ANNOUNCE_MS;

/** This is a stored format. */
interface Announcement {
  version: 1;
  host: string;
  pid: number;
  /** The hash of its rules. */
  rules: string;
}

export interface ListedEvaluator extends Omit<Announcement, 'version'> {
  /** By the server's clock. */
  heardAt: number;
}

async function readAll(link: Link): Promise<{ subject: string; listed?: ListedEvaluator }[]> {
  const { state } = await link.persist(({ manager, names }) =>
    manager.streams.info(names.stream(STREAM), { subjects_filter: names.subject(`${PREFIX}.*`) }),
  );
  const read = async (named: string): Promise<{ subject: string; listed?: ListedEvaluator }> => {
    const subject = `${PREFIX}.${named.split('.').at(-1)}`;
    const message = await lastMessage(link, STREAM, subject);
    const { version, host, pid, rules } = (message && unpackJson<Announcement>([message.data])) ?? {};
    if (!message || version !== 1 || Date.now() - message.time.getTime() > GONE_MS) return { subject };
    return {
      subject,
      listed: { host: String(host), pid: Number(pid), rules: String(rules), heardAt: message.time.getTime() },
    };
  };
  return Promise.all(Object.keys(state.subjects ?? {}).map(read));
}

/** The evaluators that are running. Those of releases up to 0.2.0 do not say so. */
export async function listEvaluators(link: Link): Promise<ListedEvaluator[]> {
  const listed = (await readAll(link)).flatMap((one) => one.listed ?? []);
  return listed.sort((a, b) => a.host.localeCompare(b.host) || a.pid - b.pid);
}

/** One evaluator's entry in that list. */
export class EvaluatorEntry {
  private readonly subject = `${PREFIX}.${nuid.next()}`;

  constructor(
    private readonly link: Link,
    private readonly host: string,
  ) {}

  /** Call it every `ANNOUNCE_MS`. */
  async announce(rules: string): Promise<void> {
    const announcement: Announcement = { version: 1, host: this.host, pid: process.pid, rules };
    await this.link.store(this.subject, Buffer.from(JSON.stringify(announcement)));
  }

  /** Removes the entries that crashed evaluators have left. */
  async removeDead(): Promise<void> {
    for (const { subject, listed } of await readAll(this.link)) if (!listed) await this.remove(subject);
  }

  async remove(subject: string = this.subject): Promise<void> {
    await this.link.persist(({ manager, names }) =>
      manager.streams.purge(names.stream(STREAM), { filter: names.subject(subject) }),
    );
  }
}
