import { randomBytes } from 'node:crypto';
import { existsSync, statSync, writeFileSync } from 'node:fs';
import { describeFileError, readTextFile } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';

/** The token in a file, which is made if it is not there. */
export async function loadToken(path: string): Promise<string> {
  try {
    if (!existsSync(path))
      writeFileSync(path, `${randomBytes(24).toString('base64url')}\n`, { flag: 'wx', mode: 0o600 });
    const token = (await readTextFile(path, { maxBytes: 4096, regularOnly: true })).trim();
    if (statSync(path).mode & 0o007) throw new Error('it is open to all users; close it with chmod 600');
    if (!/^[!-~]{16,}$/.test(token)) throw new Error('a token is one word of at least 16 ASCII characters');
    return token;
  } catch (error) {
    throw new InputError(`cannot use the token file ${path}: ${describeFileError(error)}`);
  }
}
