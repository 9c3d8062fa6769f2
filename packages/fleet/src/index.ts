export { FleetNotifier } from './fleet-notifier.ts';
export { fleetProblems, whyUnwritable } from './health.ts';
export { HistoryWriter, readFleetHistory } from './history.ts';
export { hashOfHost, withDefinitionsHash } from './host-hash.ts';
export { NotifierService } from './notifier-service.ts';
export { Publisher } from './publisher.ts';
export { Standalone } from './standalone.ts';
export { fleetStores } from './stores.ts';
