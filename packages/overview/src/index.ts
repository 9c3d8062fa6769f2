export { HostStatusWriter } from './host-status-writer.ts';
export { liveOverview, localOverview } from './local.ts';
export { RecentEvents } from './recent-events.ts';
export { needsAttention, statusOf } from './status.ts';
export { combineSeen, type Seen, seenIn } from './watched.ts';
