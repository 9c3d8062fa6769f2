export { readFleetHistory } from './history.ts';
export { NotifierService } from './notifier-service.ts';
export { Publisher } from './publisher.ts';
export { fleetStores } from './stores.ts';
