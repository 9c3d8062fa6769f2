export { isLoopback } from './access.ts';
export { keepPinging, ping } from './heartbeat.ts';
export { Instruments } from './instruments.ts';
export { listen } from './server.ts';
