export { Pipeline, WORKER_FILE } from './pipeline.ts';
export { withHostsKnown } from './read-ahead.ts';
export { Rehearsal, type RehearsalOptions, type ReplayStep } from './rehearsal.ts';
export { emptyState, type State } from './state.ts';
