// A silence in the JSON of the commands and of the console's routes. Times are ISO 8601.

export interface SilenceView {
  id: string;
  host: string | null;
  rule: string | null;
  instance: string | null;
  from: string;
  until: string;
  reason: string;
  by: string;
}

export interface SilenceRequest {
  host?: string;
  rule?: string;
  instance?: string;
  /** Milliseconds since the epoch. */
  until: number;
  reason: string;
  by: string;
}
