/** The processes that use most of what the rule measured, as far as the reader may see them. */
export interface ProcessTable {
  titles: string[];
  rows: string[][];
  /** How many were left out because they are other users'. */
  hidden: number;
}

/** The recent values of a measure, evenly spaced in time. */
export interface ReportChart {
  values: number[];
  level?: number;
  /** In words: the newest value, the highest one, the level, and how long ago the first value was. */
  labels: { now: string; most: string; level?: string; span: string };
}

/** The standard report: what a notice says when its rule names no `Message`. This is a stored format. */
export interface Report {
  subject: string;
  /** What was found, and then what was done. */
  paragraphs: string[];
  /** The lines of a log that matched. */
  lines?: string;
  processes?: ProcessTable;
  chart?: ReportChart;
  details: [name: string, text: string][];
  /** What a later stage has added, such as the lines that were held back. */
  note?: string;
}
