// Null is unknown. Counters count from the boot, in bytes, events or seconds.

type Counters<Name extends string> = Record<Name, number | null>;

export interface NetworkInterface {
  name: string;
  type: string | null;
  state: string | null;
  enabled: boolean | null;
  up: boolean | null;
  degraded: boolean | null;
  /** Mbit/s. */
  speed: number | null;
  counters: Counters<'received' | 'sent' | 'packetsin' | 'packetsout' | 'errorsin' | 'errorsout' | 'drops' | 'flaps'>;
}

export interface Disk {
  name: string;
  type: string | null;
  degraded: boolean | null;
  faulty: number | null;
  state: string | null;
  inFlight: number;
  counters: Counters<'reads' | 'writes' | 'read' | 'written' | 'readTime' | 'writeTime' | 'busyTime' | 'queueTime'>;
}

/** In degrees Celsius. */
export interface Sensor {
  name: string;
  temperature: number | null;
  high: number | null;
  critical: number | null;
  alarm: boolean | null;
}

/** The host's hardware, and the kernel's own counters. The two `system…` methods read only the fields that are named. */
export interface Devices {
  interfaces(): Promise<NetworkInterface[]>;
  disks(): Promise<Disk[]>;
  sensors(): Promise<Sensor[]>;
  systemCounters(fields: ReadonlySet<string>): Record<string, number | null>;
  systemLevels(fields: ReadonlySet<string>): Promise<Record<string, number | boolean | null>>;
}
