// What the services are started with. Each option has a flag of the same name, and messages call it by that flag.

export interface HostOptions {
  /** A tree to read in place of /proc, or false to do without /proc. */
  procfs?: string | false;
  /** The host's name, in place of the system's. */
  host?: string;
}

export interface BusOptions {
  /** The URLs of the servers, which may hold a password. Without them there is no fleet. */
  nats?: string[];
  creds?: string;
  tlsCa?: string;
  fleet?: string;
  jsDomain?: string;
  replicas?: number;
  /** Seconds. */
  retention?: number;
  maxBytes?: number;
}

export interface EndpointOptions {
  listen?: { host: string; port: number };
  tokenFile?: string;
  requireToken?: boolean;
  allowHost?: string[];
  heartbeat?: string;
  dryRun?: boolean;
}

/** Where the state is: in a directory of this host, or on a fleet's bus. */
export interface StateOptions extends BusOptions {
  stateDir?: string;
}

export interface ServiceOptions extends HostOptions, StateOptions, EndpointOptions {
  /** Seconds between snapshots, in place of what the rules say. */
  every?: number;
  workers?: number;
}
