import { join } from 'node:path';
import { bundle } from './bundle.mjs';

/** Large libraries that few commands use. Each group shares code, and goes in a file that is read only when needed. */
const GROUPS = {
  nats: /^@nats-io\//,
  mail: /^nodemailer/,
  x509: /^@peculiar\//,
  glob: /^glob$/,
  proxy: /^https?-proxy-agent$/,
  web: /^(hono|@hono\/|prom-client)/,
};

/** `plugin` leaves them out of a bundle, and `bundleInto` then writes the files that the bundle expects beside it. */
export function separateLibraries() {
  /** @type {Map<string, Map<string, string>>} By group and name: the file that the name stands for. */
  const found = new Map();

  /** @type {import('esbuild').Plugin} */
  const plugin = {
    name: 'libraries',
    setup(build) {
      for (const [group, filter] of Object.entries(GROUPS)) {
        build.onResolve({ filter }, async ({ path, resolveDir, pluginData }) => {
          if (pluginData) return undefined;
          // A library can have one file for import and another for require. Every build must choose the same one.
          const file = await build.resolve(path, { resolveDir, kind: 'import-statement', pluginData: true });
          found.set(group, (found.get(group) ?? new Map()).set(path, file.path));
          return { path, namespace: group };
        });
        build.onLoad({ filter, namespace: group }, ({ path }) => ({
          // What a CommonJS module exports is its default.
          contents: `const all = require('./library-${group}.cjs')['${path}']; module.exports = all.default ?? all;`,
        }));
      }
      build.onResolve({ filter: /^\.\/library-/ }, () => ({ external: true }));
    },
  };

  /** @param {string} folder */
  async function bundleInto(folder) {
    const inputs = Array.from(found, ([group, files]) => {
      const lines = Array.from(files, ([name, file]) => `exports['${name}'] = require(${JSON.stringify(file)});`);
      const stdin = { contents: lines.sort().join('\n'), resolveDir: folder };
      return bundle({ stdin, outfile: join(folder, `library-${group}.cjs`), format: 'cjs', banner: {} });
    });
    return (await Promise.all(inputs)).flat();
  }

  return { plugin, bundleInto };
}
