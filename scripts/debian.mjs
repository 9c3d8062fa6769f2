import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** npm runs every script, and the tests, from the project's root. */
const CACHE = resolve('node_modules/.cache/debian');

/**
 * Unpacks one of the distribution's packages into a cache without installing it, and returns the folder that stands for
 * "/". apt gets folders of its own, so no root is needed.
 * @param {string} name
 * @param {boolean} withNeeds also the packages that it depends on and this machine lacks
 * @param {string} [suite] a Debian suite to take it from, such as "testing", in place of this machine's own
 */
export function unpackDebian(name, withNeeds = false, suite = undefined) {
  const target = join(CACHE, suite ? `${name}-${suite}` : name);
  if (existsSync(target)) return target;
  mkdirSync(CACHE, { recursive: true });
  const work = mkdtempSync(join(CACHE, 'work-'));
  /** @type {(program: string, ...args: string[]) => string} */
  const run = (program, ...args) =>
    execFileSync(program, args, { cwd: work, stdio: 'pipe', timeout: 300_000 }).toString();
  try {
    mkdirSync(join(work, 'lists/partial'), { recursive: true });
    const folders = ['-o', `Dir::State::lists=${work}/lists`, '-o', `Dir::Cache=${work}`, '-o', 'Acquire::Retries=3'];
    if (suite) {
      const mirrors = run('apt-get', 'indextargets', '--no-release-info', '--format', '$(REPO_URI)').split('\n');
      const mirror = mirrors.find((uri) => /\/debian\/?$/.test(uri)) ?? 'http://deb.debian.org/debian';
      writeFileSync(join(work, 'sources.list'), `deb ${mirror} ${suite} main\n`);
      folders.push('-o', `Dir::Etc::SourceList=${work}/sources.list`, '-o', 'Dir::Etc::SourceParts=-');
    }
    try {
      run('apt-get', ...folders, 'update');
    } catch {
      // One broken source fails the update, and the download may work all the same.
    }
    const plan = withNeeds ? run('apt-get', ...folders, 'install', '--simulate', '--no-install-recommends', name) : '';
    run('apt-get', ...folders, 'download', ...new Set([name, ...(plan.match(/(?<=^Inst )\S+(?= \()/gm) ?? [])]));
    for (const file of readdirSync(work).filter((one) => one.endsWith('.deb'))) run('dpkg-deb', '-x', file, 'root');
    if (!existsSync(target)) renameSync(join(work, 'root'), target);
    return target;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** @type {(name: string, folders: string[]) => string | undefined} */
const among = (name, folders) => folders.map((folder) => join(folder, name)).find((path) => existsSync(path));

/** @param {string} name */
export const findInstalled = (name) => among(name, [...(process.env.PATH ?? '').split(':'), '/usr/sbin']);

/**
 * A program from PATH, or else from a package.
 * @param {string} name
 * @param {string} debian the package
 */
export function findOrUnpack(name, debian) {
  const found =
    findInstalled(name) ??
    among(
      name,
      ['usr/bin', 'usr/sbin'].map((folder) => join(unpackDebian(debian), folder)),
    );
  if (!found) throw new Error(`${debian} has no ${name}`);
  return found;
}
