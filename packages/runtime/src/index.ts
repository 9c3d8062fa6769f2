export { type Cancel, type Clock, ManualClock, sleep, systemClock, within } from './clock.ts';
export { httpRequest } from './http-request.ts';
export { KeyedQueue } from './keyed-queue.ts';
export type { Log, ReportTrouble } from './log.ts';
export { endTrouble } from './log.ts';
export { MemoryStore, overwrite, type Store, type Stored } from './store.ts';
export { Tasks } from './tasks.ts';
export { trustedAuthorities } from './trusted-authorities.ts';
