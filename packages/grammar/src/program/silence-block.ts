import type { During, HostTest, Pattern } from './test-kinds.ts';

/** A `Silence` block. It holds what passes all of its parts. The notifier's ledger stores it, for `status`. */
export interface SilenceBlock {
  name: string;
  /** Its `host` and `option` calls. */
  covers: HostTest[];
  /** The names in its `rule` call. One of them must match. */
  rules?: string[];
  /** The patterns of its `name` call. */
  names?: Pattern[];
  during: During[];
  /** Its `during` calls as they were written. */
  schedule?: string;
  /** Missing if the rules are not in a file. */
  file?: string;
  line: number;
}
