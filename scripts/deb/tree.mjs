// Reads and writes the folder that stands for "/" in the package.

import { lstatSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** @param {string} folder */
export const pathsUnder = (folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort();

/** @param {string} folder */
export const filesUnder = (folder) => pathsUnder(folder).filter((path) => lstatSync(join(folder, path)).isFile());

/**
 * Writes a file, and makes the folders above it.
 * @param {string} path
 * @param {string | Buffer} content
 */
export function writeFile(path, content, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}
