export { appendToArchive, readArchive } from './archive.ts';
export {
  type Credentials,
  type FleetCredentials,
  inboxOf,
  issueCredentials,
  parseCredentials,
  ROLES,
} from './credentials.ts';
export { follow, type Position, readSince } from './follow.ts';
export { readLedger } from './ledger-entries.ts';
export { Interrupted, Link } from './link.ts';
export { NatsBus, unpack } from './nats-bus.ts';
export { lastWriter, NatsJournal } from './nats-journal.ts';
export { NatsStore } from './nats-store.ts';
export { lastMessage } from './read-stream.ts';
export { SpoolingBus } from './spooling-bus.ts';
export { countWaiting, describeStreams, KV_BUCKETS, STREAMS, type StreamUse, setUpStreams } from './streams.ts';
