/** The monitor's own diagnostics. Each call is one line, whatever the text holds. */
export interface Log {
  info(text: string): void;
  warn(text: string): void;
}

/**
 * Tells the administrator of a trouble, a problem of the monitor itself. Reports with the same topic count as one.
 * `cause` is the text without what a running monitor does about it, for a command that gives up instead.
 */
export type ReportTrouble = (topic: string, text: string, cause?: string) => void;

/** Says that a trouble is over. It does nothing if none of that topic was reported. */
export function endTrouble(reportTrouble: ReportTrouble, topic: string): void {
  reportTrouble(topic, '');
}
