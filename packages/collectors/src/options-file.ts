import { abandonAfter, describeFileError, readTextFile } from '@sysranger/host';

const MAX_BYTES = 64 * 1024;
const DEADLINE_MS = 5000;

/** One option a line: `name` is on, `noname` is off, and `name=value` has a value. The last line about a name wins. */
function parseOptions(text: string): Record<string, string> {
  const options = new Map<string, string>();
  for (const line of text
    .replace(/[\u200b\ufeff]/g, '')
    .replaceAll('\u00a0', ' ')
    .split(/[\r\n]+/)) {
    const [, name, value] = /^([^=]*)(?:=(.*))?$/s.exec(line.replace(/(^|\s)#.*/s, '')) ?? [];
    const key = name?.trim().toLowerCase();
    if (!key) continue;
    if (value !== undefined) options.set(key, value.trim().replace(/^["'“‘](.*)["'”’]$/s, '$1'));
    else if (/^no./.test(key)) options.delete(key.slice(2));
    else options.set(key, '');
  }
  return Object.fromEntries(options);
}

/** Reads the options file. It may be on a mount that hangs, so at most one read is outstanding. */
export class OptionsFile {
  private reading?: Promise<string | 'stuck'>;

  async read(path: string | undefined, warn: (text: string) => void): Promise<Record<string, string>> {
    if (!path) return {};
    if (!this.reading) {
      const how = { maxBytes: MAX_BYTES, regularOnly: true, onGuess: (text: string) => warn(`${path} ${text}`) };
      // The added newline keeps a file whose content is "stuck" from being mistaken for the result of a timeout.
      const text = readTextFile(path, how).then((content) => `${content}\n`);
      this.reading = abandonAfter(
        DEADLINE_MS,
        text.finally(() => (this.reading = undefined)),
      );
    }
    try {
      const text = await this.reading;
      if (text === 'stuck') throw new Error('it does not answer');
      return parseOptions(text);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return {};
      throw new Error(`cannot read ${path}: ${describeFileError(error)}`);
    }
  }
}
