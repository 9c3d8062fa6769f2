/** The monitor's own diagnostics. Each call is one line, whatever the text holds. */
export interface Log {
  info(text: string): void;
  warn(text: string): void;
}

/** Tells the administrator of a trouble, a problem of the monitor itself. Reports with the same topic count as one. */
export type ReportTrouble = (topic: string, text: string) => void;

/** Says that a trouble is over. It does nothing if none of that topic was reported. */
export function endTrouble(reportTrouble: ReportTrouble, topic: string): void {
  reportTrouble(topic, '');
}
