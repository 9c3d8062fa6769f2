import { describeFileError, readTextFile } from './text-file.ts';

/** Large enough for a bundle of certificates. */
const MAX_SECRET_BYTES = 2 ** 20;

/** A password or key as the rules give it. */
type SecretSource = { from: 'text'; text: string } | { from: 'env'; name: string } | { from: 'file'; path: string };

/** Read at each use, so that a file can be replaced without a reload. */
export async function fetchSecret(secret: SecretSource): Promise<string> {
  if (secret.from === 'text') return secret.text;
  if (secret.from === 'env') {
    const value = process.env[secret.name];
    if (!value) throw new Error(`the environment variable ${secret.name} is not set`);
    return value;
  }
  const text = await readTextFile(secret.path, { maxBytes: MAX_SECRET_BYTES, regularOnly: true }).catch((error) => {
    throw new Error(`cannot read ${secret.path}: ${describeFileError(error)}`);
  });
  if (!text.trim()) throw new Error(`${secret.path} is empty`);
  return text.replace(/[\r\n]+$/, '');
}
