export { DirectoryStore } from './directory-store.ts';
export { FileJournal } from './file-journal.ts';
export { type Change, type Journal, Ledger, Table } from './ledger.ts';
export { Spool, type SpooledMessage } from './spool.ts';
export { isMissing, refuseNewerFormat, replaceFile, type StateFileOptions, WRITE_TOPIC } from './state-files.ts';
