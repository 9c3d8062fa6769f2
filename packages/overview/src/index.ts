export { liveOverview, localOverview } from './local.ts';
export { Pulse } from './pulse.ts';
export { needsAttention } from './status.ts';
