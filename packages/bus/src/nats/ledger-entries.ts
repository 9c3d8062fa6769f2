import type { StoredMsg } from '@nats-io/jetstream';
import { headers, type MsgHdrs } from '@nats-io/transport-node';
import { shorten } from '@sysranger/protocol';
import type { ReportTrouble } from '@sysranger/runtime';
import type { Change } from '@sysranger/state';
import { refuseNewerFormat } from '@sysranger/state';
import type { Link } from './link.ts';
import { unpackJson } from './packing.ts';
import { boundsOf, lastMessage, readStream, searchLastMessage } from './read-stream.ts';
import { STREAMS } from './streams.ts';

// The fleet's ledger is a stream of entries. A commit's changes are packed by `packJson` into one or more parts, and
// each part is the body of one entry. A header holds the entry's `Label`.

const VERSION = 1;
const HEADER = 'Ranger-Entry';
export const LEDGER_SUBJECT = 'ranger.ledger';

/** This is a stored format. */
export interface Label {
  /**
   * `changes` is one commit, and `base` is a full copy of the ledger that replaces all before it. `beat` is the
   * writer's keepalive, and `release` says that the writer has stopped.
   */
  kind: 'changes' | 'base' | 'beat' | 'release';
  /** The writer's host. */
  host: string;
  /** Unique to the entry. */
  id: string;
  part: number;
  parts: number;
  /** The writer began with an empty ledger. It gives way to a notifier that knows what the ledger held before. */
  blank?: boolean;
  /** Why the fleet does not work, as far as the writer can tell. */
  problem?: string;
  /** The full hash of the writer's rules. Releases up to 0.2.0 give none. */
  rules?: string;
}

export function headersOf(label: Label): MsgHdrs {
  const all = headers();
  all.set(
    HEADER,
    JSON.stringify({ version: VERSION, ...label, problem: label.problem && shorten(label.problem, 500) }),
  );
  return all;
}

export function labelOf({ header }: StoredMsg): Label | undefined {
  const label = unpackJson<Label & { version: number }>([Buffer.from(header.get(HEADER))]);
  refuseNewerFormat("the fleet's ledger", label?.version, VERSION);
  return label;
}

/**
 * When the account is full, nats-server 2.9 stores a message and then deletes it again. After that it finds no last
 * message for the subject, although the earlier ones are still there.
 */
export async function lastEntry(link: Link, signal?: AbortSignal): Promise<StoredMsg | null> {
  const entry = await lastMessage(link, STREAMS.ledger, LEDGER_SUBJECT, signal);
  if (entry) return entry;
  const { first, last } = await boundsOf(link, STREAMS.ledger);
  return searchLastMessage(link, STREAMS.ledger, first, last);
}

/** Reads all that the ledger holds. A commit is ignored if its writer died before storing its last part. */
export async function readLedger(link: Link, reportTrouble: ReportTrouble): Promise<Change[]> {
  const { first, last } = await boundsOf(link, STREAMS.ledger);
  let commits: Change[][] = [];
  let parts: Uint8Array[] = [];
  let hasBase = false;
  const reportDamage = (what: string): void =>
    reportTrouble('damaged ledger', `${what}. Some notices may come again, or be missing.`);
  for await (const entry of readStream(link, STREAMS.ledger, first, last)) {
    const label = labelOf(entry);
    if (label?.kind === 'beat' || label?.kind === 'release') continue;
    if (label?.part === 0) parts = [];
    if (label && label.part !== parts.length) {
      reportDamage(`the part before entry ${entry.seq} of the ledger is missing`);
      parts = [];
      continue;
    }
    parts.push(entry.data);
    if (parts.length < (label?.parts ?? 0)) continue;
    const changes = unpackJson<Change[]>(parts.splice(0));
    hasBase ||= label?.kind === 'base';
    if (!label || !Array.isArray(changes)) reportDamage(`entry ${entry.seq} of the ledger is damaged`);
    else if (label.kind === 'base') commits = [changes];
    else commits.push(changes);
  }
  // A writer's first commit is a base, and only a later base lets it be dropped.
  if (commits.length > 0 && !hasBase) reportDamage('the beginning of the ledger is missing');
  return commits.flat();
}
