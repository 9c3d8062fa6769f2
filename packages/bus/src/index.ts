export type { Bus, Subscription } from './bus.ts';
export { LocalBus } from './local-bus.ts';
export { DirectoryStore } from './storage/directory-store.ts';
export { FileJournal } from './storage/file-journal.ts';
export { type Change, Ledger, Table } from './storage/ledger.ts';
export { Spool } from './storage/spool.ts';
export {
  isMissing,
  refuseNewerFormat,
  replaceFile,
  type StateFileOptions,
  WRITE_TOPIC,
} from './storage/state-files.ts';
export { TroubleReporter } from './trouble-reporter.ts';
