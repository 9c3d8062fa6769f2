export type { Bus, Subscription } from './bus.ts';
export { LocalBus } from './local-bus.ts';
export { TroubleReporter } from './trouble-reporter.ts';
