import { isIP } from 'node:net';
import type { FleetAddress } from '@sysranger/bus/nats';

export interface Server {
  address: string;
  port: number;
  /** Where the other servers of a cluster reach it. */
  clusterPort: number;
}

/** `fleet.json`, from which the list of hosts that the servers read is written. This is a stored format. */
export interface Manifest extends FleetAddress {
  version: number;
  /** The version of messages that the fleet has read from its start. Without it, 1. */
  messages?: number;
  servers: Server[];
  /** Public keys, with the host that each is for. Former keys are accepted too, until a renewal is finished. */
  hosts: { name: string; key: string; formerKeys?: string[] }[];
}

/** `address[:port[:clusterPort]]`, with an IPv6 address in brackets. */
export function parseServer(text: string): Server | undefined {
  const [, v6, name, port = '4222', clusterPort] =
    /^(?:\[(.+)\]|([a-z\d][a-z\d._-]*))(?::(\d+)(?::(\d+))?)?$/i.exec(text) ?? [];
  const address = name ?? (v6 && isIP(v6) === 6 ? v6 : undefined);
  const ports = { port: Number(port), clusterPort: Number(clusterPort ?? Number(port) + 2000) };
  const arePorts = [ports.port, Number(clusterPort ?? 1)].every((one) => one > 0 && one < 2 ** 16);
  return address && arePorts ? { address, ...ports } : undefined;
}

export function endpoint(address: string, port: number): string {
  return `${isIP(address) === 6 ? `[${address}]` : address}:${port}`;
}

/** What `--nats` takes. */
export function urlOf(servers: readonly Server[]): string {
  return servers.map(({ address, port }) => `tls://${endpoint(address, port)}`).join(',');
}
