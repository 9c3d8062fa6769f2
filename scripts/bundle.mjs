import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './pnpm.mjs';

const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** @param {import('esbuild').BuildOptions} options */
export async function bundle({ define, plugins = [], ...options }) {
  const { build } = await import('esbuild');
  const { metafile } = await build({
    absWorkingDir: root,
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    loader: { '.avsc': 'json', '.rules': 'text' },
    // Its types alone: the rest of it takes longer to set up than a rules file takes to check.
    plugins: [
      {
        name: 'avsc',
        setup: (build) =>
          build.onResolve({ filter: /^avsc$/ }, ({ kind, resolveDir }) =>
            build.resolve('avsc/etc/browser/avsc-types.js', { kind, resolveDir }),
          ),
      },
      ...plugins,
    ],
    // piscina starts threads from its own files, systeminformation loads its own by platform, and koffi is native.
    external: Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
    define: { SYSRANGER_VERSION: JSON.stringify(manifest.version), ...define },
    // The CommonJS packages in the bundle call require.
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    },
    legalComments: 'none',
    logLevel: 'warning',
    ...options,
    metafile: true,
  });
  return Object.keys(metafile.inputs);
}

/**
 * Empties a folder, and puts in it the programs that the services start beside themselves.
 * @param {string} outdir
 */
export function bundleCompanions(outdir) {
  rmSync(outdir, { recursive: true, force: true });
  const entryPoints = {
    worker: 'packages/evaluator/src/worker.ts',
    'module-host': 'packages/collectors/src/custom/module-host.ts',
  };
  return bundle({ entryPoints, outdir });
}
