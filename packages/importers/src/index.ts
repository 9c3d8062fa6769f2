export { importMonit } from './monit/import-monit.ts';
export { importPatrol } from './patrol/import-patrol.ts';
