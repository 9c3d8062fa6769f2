// npm run deb -- [--version VERSION] [--compression xz|zstd|gzip|none] [--output FOLDER]

import { parseArgs } from 'node:util';
import { buildPackage } from './package.mjs';

try {
  const { values } = parseArgs({
    options: { version: { type: 'string' }, compression: { type: 'string' }, output: { type: 'string' } },
  });
  console.log(buildPackage(values));
} catch (error) {
  console.error(/** @type {Error} */ (error).message);
  process.exitCode = 1;
}
