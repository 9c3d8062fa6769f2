/** A mail that is ready to send: its sender and recipient, and all its headers and text. */
export interface Envelope {
  from: string;
  to: string;
  content: Buffer;
}
