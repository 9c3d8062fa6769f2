// Builds and runs one of the programs in tools/, which are not shipped.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, bundleCompanions } from './bundle.mjs';
import { root } from './pnpm.mjs';

const [name = '', ...args] = process.argv.slice(2);
const folder = join(root, 'node_modules/.cache/tools', name);
await bundleCompanions(folder);
// A tool may bring an esbuild plugin of its own.
const plugin = join(root, 'tools', name, 'plugin.mjs');
const plugins = existsSync(plugin) ? [(await import(plugin)).default] : [];
await bundle({ entryPoints: [`tools/${name}/main.ts`], outdir: folder, plugins });
const { status } = spawnSync(process.execPath, ['--expose-gc', join(folder, 'main.js'), ...args], {
  cwd: root,
  stdio: 'inherit',
});
process.exit(status ?? 1);
