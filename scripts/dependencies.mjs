import { cpSync, existsSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';

/** @param {string} folder */
export function readManifest(folder) {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

/**
 * Copies what a package needs at run time out of pnpm's layout, in which its dependencies are its neighbours.
 * @param {string} folder the package
 * @param {string} from the node_modules that it resolves them in
 * @param {string} to
 */
export function copyDependencies(folder, from, to) {
  const { dependencies, optionalDependencies } = readManifest(folder);
  for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
    if (!existsSync(join(from, name)) || existsSync(join(to, name))) continue;
    const source = realpathSync(join(from, name));
    cpSync(source, join(to, name), { recursive: true, dereference: true });
    copyDependencies(source, source.slice(0, -name.length), to);
  }
}
