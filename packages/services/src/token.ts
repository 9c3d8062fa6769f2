import { randomBytes } from 'node:crypto';
import { closeSync, existsSync, openSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { describeFileError, readTextFile } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';

function makeToken(path: string): void {
  const descriptor = openSync(path, 'wx', 0o600);
  try {
    writeFileSync(descriptor, `${randomBytes(24).toString('base64url')}\n`);
  } catch (error) {
    // A full disk leaves an empty file, which every later start would refuse.
    rmSync(path);
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** The token in a file, which is made if it is not there. */
export async function loadToken(path: string): Promise<string> {
  try {
    if (!existsSync(path)) makeToken(path);
    const token = (await readTextFile(path, { maxBytes: 4096, regularOnly: true })).trim();
    if (statSync(path).mode & 0o007) throw new Error('it is open to all users; close it with chmod 600');
    if (!/^[!-~]{16,}$/.test(token)) throw new Error('a token is one word of at least 16 ASCII characters');
    return token;
  } catch (error) {
    throw new InputError(`cannot use the token file ${path}: ${describeFileError(error)}`);
  }
}
