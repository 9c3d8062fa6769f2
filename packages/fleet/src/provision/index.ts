export { FleetDirectory } from './fleet-directory.ts';
export { endpoint, parseServer, type Server, urlOf } from './manifest.ts';
export { finishRenewal, renewAuthority, renewCertificates, renewKeys } from './renewal.ts';
