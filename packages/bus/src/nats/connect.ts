import { type ConnectionOptions, connect, type NatsConnection } from '@nats-io/transport-node';
import { NodeTransport } from '@nats-io/transport-node/lib/node_transport.js';

export const REQUEST_TIMEOUT_MS = 4000;
/** The client closes a connection after two missed pings, so a dead one is noticed within 30 seconds. */
const PING_MS = 10_000;

// When a server accepts a connection and then says nothing, the client gives up but leaves the socket open. A service
// that retries for ever would run out of file descriptors.
const { close } = NodeTransport.prototype;
NodeTransport.prototype.close = function (this: NodeTransport, error?: Error): Promise<void> {
  if (!this.connected) {
    this.done = true;
    this.socket?.destroy();
  }
  return close.call(this, error);
};

/** Opens one connection, which does not reconnect. */
export function connectOnce(options: ConnectionOptions): Promise<NatsConnection> {
  return connect({
    ...options,
    reconnect: false,
    timeout: REQUEST_TIMEOUT_MS,
    pingInterval: PING_MS,
    // A cluster advertises its servers' addresses as it sees them, and a host often cannot reach those.
    ignoreClusterUpdates: true,
    noAsyncTraces: true,
  });
}
