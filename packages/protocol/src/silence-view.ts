// A silence in the JSON of the commands and of the console's routes. Times are ISO 8601.

export interface SilenceView {
  /** For a `Silence` block, its name. */
  id: string;
  host: string | null;
  rule: string | null;
  instance: string | null;
  /** What it asks of a host's options. */
  options: string[];
  /** These two are null for a `Silence` block. */
  from: string | null;
  until: string | null;
  /** It has not begun yet. */
  pending: boolean;
  repairsOnly: boolean;
  /** For a `Silence` block: where it is written, and its days and hours. */
  block: { file: string | null; line: number; during: string | null } | null;
  reason: string;
  by: string;
}

export interface SilenceRequest {
  host?: string;
  rule?: string;
  instance?: string;
  /** Each is `NAME` or `NAME=VALUE`. */
  options?: string[];
  repairsOnly?: boolean;
  /** Milliseconds since the epoch. Without `from`, it begins at once. */
  from?: number;
  until: number;
  reason: string;
  by: string;
}

/** If one of these ids is the name of a block, says where to remove that. */
export function howToEndBlock(silences: SilenceView[], ids: string[]): string | undefined {
  const names = ids.map((id) => id.toLowerCase());
  const found = silences.find(({ id, block }) => block && names.includes(id.toLowerCase()));
  return found && `${found.id} is ${found.reason}. To end it, remove it there and reload the rules`;
}
