// Bundles the command and its worker into dist/.

import { spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, bundleCompanions } from './bundle.mjs';
import { install } from './install.mjs';
import { separateLibraries } from './libraries.mjs';
import { root } from './pnpm.mjs';

/**
 * The licences of the packages that went into the bundle, which must go wherever it goes.
 * @param {string[]} inputs
 */
function licences(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const texts = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
    const file = readdirSync(join(root, folder)).find((entry) => /^licen[cs]e/i.test(entry));
    return `== ${name} ${version} ==\n\n${file ? readFileSync(join(root, folder, file), 'utf8') : license}`;
  });
  return texts.join('\n\n');
}

const dist = join(root, 'dist');
const FILE_URL = 'const fileUrl = require("node:url").pathToFileURL(__filename).href;';

/** One function, for the launcher to call. A module in it is set up only when a command first imports it. */
async function bundleCommand() {
  const outfile = join(dist, 'command.cjs');
  const libraries = separateLibraries();
  const inputs = await bundle({
    plugins: [libraries.plugin],
    entryPoints: ['packages/cli/src/main.ts'],
    outfile,
    format: 'cjs',
    supported: { 'dynamic-import': false },
    define: { 'import.meta.url': 'fileUrl' },
    banner: { js: `(function (require, __filename) { "use strict"; ${FILE_URL}` },
    footer: { js: '})' },
  });
  // esbuild escapes all but comments and regular expressions, in which an escape means the same.
  const escaped = (/** @type {string} */ one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`;
  writeFileSync(outfile, readFileSync(outfile, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
  return [...inputs, ...(await libraries.bundleInto(dist))];
}

/**
 * @param {string} name
 * @param {boolean} saves
 */
async function bundleLauncher(name, saves) {
  const outfile = join(dist, name);
  const define = { 'import.meta.url': 'fileUrl', SAVES_COMPILED: String(saves) };
  await bundle({
    entryPoints: ['packages/cli/src/launcher.ts'],
    outfile,
    format: 'cjs',
    define,
    banner: { js: FILE_URL },
  });
  chmodSync(outfile, 0o755);
  return outfile;
}

async function bundlePage() {
  const page = 'packages/console/page';
  const outdir = join(dist, 'page');
  const entryPoints = [`${page}/app.tsx`, `${page}/app.css`];
  const inputs = await bundle({ entryPoints, outdir, platform: 'browser', target: 'es2022', banner: {}, minify: true });
  copyFileSync(join(root, page, 'index.html'), join(outdir, 'index.html'));
  return inputs;
}

/** V8 saves only the functions that have run. Those of the rule tests are most of what any command needs. */
async function compileAhead() {
  const launcher = await bundleLauncher('compile.cjs', true);
  spawnSync(process.execPath, [launcher, 'test', join(root, 'examples/login-node.rules')]);
  rmSync(launcher);
}

install();
const inputs = [...(await bundleCompanions(dist)), ...(await bundleCommand()), ...(await bundlePage())];
await bundleLauncher('sysranger.cjs', false);
await compileAhead();
writeFileSync(join(dist, 'THIRD-PARTY-LICENCES.txt'), licences(inputs));
