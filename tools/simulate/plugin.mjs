// Bundles the product's own code against the simulated host, so that nothing in a run can reach this machine.

import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

/** The modules of Node that do no I/O. The product gets these as they are. */
const HARMLESS = /^node:(buffer|events|module|path|stream|url|util|zlib)$/;
const require = createRequire(import.meta.url);

/**
 * A module with the given exports. Those that world/node/ does not have are functions that fail.
 * @param {string} name
 * @param {string[]} functions
 * @param {string} [constants]
 */
function standIn(name, functions, constants = '') {
  const file = fileURLToPath(new URL(`world/node/${name.replace('/', '-')}.ts`, import.meta.url));
  const lines = functions.map((one) => `export const ${one} = simulated['${one}'] ?? missing('${one}');`);
  const contents = [
    existsSync(file)
      ? `import * as all from ${JSON.stringify(file)}; const simulated = { ...all };`
      : 'const simulated = {};',
    "const missing = (what) => function () { throw Object.assign(new Error('the simulated host has no ' + what), { code: 'ENOENT' }); };",
    constants,
    ...lines,
  ];
  return { contents: contents.join('\n'), resolveDir: fileURLToPath(new URL('.', import.meta.url)) };
}

/** @type {import('esbuild').Plugin} */
export default {
  name: 'simulated-host',
  setup(build) {
    build.onResolve({ filter: /^node:/ }, ({ path, importer }) =>
      /\/packages\/[^/]+\/src\//.test(importer) && !HARMLESS.test(path) ? { path, namespace: 'simulated' } : undefined,
    );
    build.onLoad({ filter: /./, namespace: 'simulated' }, ({ path }) => {
      const real = require(path);
      const functions = Object.keys(real).filter((name) => /^[a-zA-Z]/.test(name) && typeof real[name] === 'function');
      const values = ['constants', 'STATUS_CODES', 'rootCertificates'].filter((name) => name in real);
      return standIn(path.slice('node:'.length), functions, `export { ${values.join(', ')} } from '${path}';`);
    });
    build.onLoad({ filter: /packages\/host\/src\/syscalls\.ts$/ }, ({ path }) => {
      const exported = readFileSync(path, 'utf8').matchAll(/^export function (\w+)/gm);
      return standIn(
        'syscalls',
        Array.from(exported, ([, name = '']) => name),
      );
    });
  },
};
