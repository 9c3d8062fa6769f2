/** Null is unknown, which is never the same as zero, empty or false. */
export type Value = string | number | boolean | null;

/** Its fields are those of the collector's schema. One that is left out is unknown. */
export type Instance = Readonly<Record<string, Value | undefined>>;

/** What is known of the host as a whole. ../schemas/facts.avsc describes each field. */
export interface Facts {
  loadavg?: number | null;
  loadavg5?: number | null;
  loadavg15?: number | null;
  mem?: number | null;
  memtotal?: number | null;
  swap?: number | null;
  pressure_cpu?: number | null;
  pressure_memory?: number | null;
  pressure_io?: number | null;
  utcoffset?: number | null;
  numusers?: number | null;
  numprocs?: number | null;
  uptime?: number | null;
  numcpus?: number | null;
  arch?: string | null;
  os?: string | null;
  cut?: string | null;
  failing?: Record<string, string> | null;
  throttles?: Record<string, string> | null;
  boot?: string | null;
  options?: Record<string, string> | null;
  tests?: Record<string, boolean | null> | null;
}
