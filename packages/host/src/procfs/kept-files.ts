import { closeSync, openSync, readSync } from 'node:fs';

/** Reads the host's small files that are wanted often, such as meminfo, with one system call each. */
export class KeptFiles {
  private readonly bytes = Buffer.alloc(16 * 1024);
  private readonly descriptors = new Map<string, number>();

  /** Without `keepOpen`, each read opens the file again, since an ordinary file may have been replaced. */
  constructor(
    private readonly root: string,
    private readonly keepOpen: boolean,
  ) {}

  /** Empty if it cannot be read. */
  read(name: string): string {
    let descriptor = this.descriptors.get(name);
    try {
      descriptor ??= openSync(`${this.root}/${name}`, 'r');
      if (this.keepOpen) this.descriptors.set(name, descriptor);
      return this.bytes.toString('latin1', 0, readSync(descriptor, this.bytes, 0, this.bytes.length, 0));
    } catch {
      this.descriptors.delete(name);
      return '';
    } finally {
      if (descriptor !== undefined && !this.descriptors.has(name)) closeSync(descriptor);
    }
  }
}
