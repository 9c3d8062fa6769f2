import { basename, dirname } from 'node:path';

export interface File {
  inode: number;
  content: Buffer;
  /** By the host's wall clock. */
  modified: number;
  mode: number;
}

export const systemError = (code: string, what: string): Error =>
  Object.assign(new Error(`${code}: ${what}`), { code });

/** The files of one host. A directory exists if there is a file below it. */
export class Files {
  private readonly files = new Map<string, File>();
  private inodes = 100;

  constructor(private readonly wallTime: () => number) {}

  get(path: string): File | undefined {
    return this.files.get(path);
  }

  /** Makes a new file, as an editor does when it saves. */
  create(path: string, text: string, mode: number = 0o644): void {
    this.files.set(path, { inode: ++this.inodes, content: Buffer.from(text), modified: this.wallTime(), mode });
  }

  append(path: string, text: string): void {
    const file = this.files.get(path);
    if (!file) throw systemError('ENOENT', path);
    file.content = Buffer.concat([file.content, Buffer.from(text)]);
    file.modified = this.wallTime();
  }

  rename(from: string, to: string): void {
    const file = this.files.get(from);
    if (file) this.files.set(to, file);
    this.files.delete(from);
  }

  remove(path: string): void {
    this.files.delete(path);
  }

  isDirectory(path: string): boolean {
    const prefix = path.endsWith('/') ? path : `${path}/`;
    return [...this.files.keys()].some((file) => file.startsWith(prefix));
  }

  /** The names in a directory. */
  list(folder: string): string[] {
    const names = new Set<string>();
    for (const file of this.files.keys())
      for (let path = file; path !== '/'; path = dirname(path)) if (dirname(path) === folder) names.add(basename(path));
    return [...names].sort();
  }
}
