/** The monitor's own diagnostics. Each call is one line, whatever the text holds. */
export interface Log {
  info(text: string): void;
  warn(text: string): void;
}

/** Tells the administrator of a trouble, a problem of the monitor itself. Reports with the same topic count as one. */
export type ReportTrouble = (topic: string, text: string) => void;
