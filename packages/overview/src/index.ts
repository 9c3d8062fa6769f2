export { HostStatusWriter } from './host-status-writer.ts';
export { liveOverview, localOverview } from './local.ts';
export { needsAttention } from './status.ts';
