/** A `Silence` block. */
export interface SilenceBlock {
  name: string;
}
