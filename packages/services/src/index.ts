export { openOverview } from './open-overview.ts';
export type { ServiceOptions } from './options.ts';
export { NOT_ROOT } from './privileges.ts';
export { releaseUser } from './release.ts';
export { type Service, SHORT_WAITS } from './service.ts';
export { isForFleet, openOperatorStores } from './state.ts';
export { existingStateFolder, inspectStateFolder, stateFolder } from './state-directory.ts';
export { runningDaemons, runningUnits } from './survey-daemons.ts';
export { thisHost } from './this-host.ts';
