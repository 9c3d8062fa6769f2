/** The monitor's own diagnostics. Each call is one line, whatever the text holds. */
export interface Log {
  info(text: string): void;
  warn(text: string): void;
}

/** Tells the administrator of a fault in the monitor. Reports with one topic count as one fault. */
export type ReportTrouble = (topic: string, text: string) => void;
