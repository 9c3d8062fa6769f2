/** Null if the reading fails, as it does once a process has ended or if it belongs to another user. */
export function orNull<T>(read: () => T): T | null {
  try {
    return read();
  } catch {
    return null;
  }
}
