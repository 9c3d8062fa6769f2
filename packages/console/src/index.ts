export { isLoopback } from './access.ts';
export { keepPinging, ping } from './heartbeat.ts';
export { listen } from './server.ts';
export { ServiceMetrics } from './service-metrics.ts';
