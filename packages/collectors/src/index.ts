export type { HostContext } from './collector.ts';
export { withMissingDaemons } from './collectors/daemon.ts';
export { isLogPosition, type LogPosition } from './logs/position.ts';
export { type Observation, Observer } from './observer.ts';
export type { Scan } from './scan.ts';
export { COLLECT_DEADLINE_MS, type Cycle, type Keeper, Schedule } from './schedule.ts';
