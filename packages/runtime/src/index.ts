export { type Cancel, type Clock, ManualClock, sleep, systemClock, within } from './clock.ts';
export { Turns } from './keyed-queue.ts';
export type { Complain, Log } from './log.ts';
export { MemoryStore, overwrite, type Store, type Stored } from './store.ts';
export { Tasks } from './tasks.ts';
