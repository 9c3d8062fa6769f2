import { plainCommandId } from './command-record.ts';
import type { Outcome, ProgressReport } from './messages.ts';
import { isTime } from './validate-message.ts';

// An earlier release refuses outcomes of any version but 1, a host may publish on no other subjects, and the spool keeps
// no headers. So two later additions travel inside the fields of version 1, where they do no harm:
//
// - `madeAt` follows the detail. An earlier notifier shows it as a part of that text.
// - A progress report is an outcome whose id is no command's, so an earlier notifier ignores it.

/** An outcome as `outcome.avsc` has it. */
export type OutcomeRecord = Pick<Outcome, 'id' | 'host' | 'result' | 'detail'>;

const MADE_AT = / \(made at (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z)\)$/;
const IN_PROGRESS = ' is in progress';

export function outcomeToRecord(message: Outcome | ProgressReport): OutcomeRecord {
  const { id, host } = message;
  if (message.kind === 'progress') return { id: id + IN_PROGRESS, host, result: 'repeat', detail: '' };
  const { result, detail, madeAt } = message;
  if (madeAt === undefined) return message;
  return { id, host, result, detail: `${detail} (made at ${new Date(madeAt).toISOString()})` };
}

export function outcomeFromRecord(record: OutcomeRecord): Outcome | ProgressReport {
  const { host, detail } = record;
  if (record.id.endsWith(IN_PROGRESS))
    return { kind: 'progress', id: plainCommandId(record.id.slice(0, -IN_PROGRESS.length)), host };
  const outcome = { ...record, id: plainCommandId(record.id) };
  const found = MADE_AT.exec(detail);
  const madeAt = Date.parse(found?.[1] ?? '');
  return found && isTime(madeAt) ? { ...outcome, detail: detail.slice(0, found.index), madeAt } : outcome;
}
