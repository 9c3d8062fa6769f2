import { readdirSync, readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { collectorKinds } from '../../packages/protocol/src/index.ts';
import { ROOT } from '../support/sandbox.ts';

const packages = readdirSync(`${ROOT}/packages`);
const table = /## Packages\n(.*?)\n## /s.exec(readFileSync(`${ROOT}/docs/architecture.md`, 'utf8'))[1];
const allowed = Object.fromEntries(
  Array.from(table.matchAll(/^\| `(\w+)` +\|.*\|(.*)\|$/gm), ([, name, list]) => [
    name,
    list.trim() === 'all' ? packages.filter((other) => other !== name) : (list.match(/\w+/g) ?? []),
  ]),
);

function sourcesOf(name) {
  const folder = `${ROOT}/packages/${name}`;
  return readdirSync(folder)
    .filter((top) => top === 'src' || top === 'page')
    .flatMap((top) => readdirSync(`${folder}/${top}`, { recursive: true }).map((file) => `${folder}/${top}/${file}`))
    .filter((file) => /\.tsx?$/.test(file));
}

/** The project's own files and packages that a file imports, for their types too. */
function importsOfFile(file) {
  return Array.from(
    readFileSync(file, 'utf8').matchAll(/(?:from |import[ (]|require\()'(@sysranger\/[^']+|\.[^']+)'/g),
    ([, path]) => (path.startsWith('.') ? resolve(dirname(file), path) : path),
  );
}

/** The other packages that a package's source reaches, by name or by path. */
function importsOf(name) {
  const reached = sourcesOf(name)
    .flatMap(importsOfFile)
    .map((target) => /.*(?:@sysranger|\/packages)\/(\w+)/.exec(target)?.[1] ?? target);
  return [...new Set(reached)].filter((other) => other !== name).sort();
}

/** Each circle that can be reached from these nodes, as the path around it. */
function circlesIn(nodes, next) {
  const [circles, visited] = [[], new Set()];
  const visit = (node, path) => {
    if (path.includes(node)) circles.push([...path.slice(path.indexOf(node)), node].join(' -> '));
    if (visited.has(node)) return;
    visited.add(node);
    for (const other of next(node)) visit(other, [...path, node]);
  };
  for (const node of nodes) visit(node, []);
  return circles;
}

function linesMatching(files, pattern) {
  return files.flatMap((file) =>
    readFileSync(file, 'utf8')
      .split('\n')
      .flatMap((line, index) => (pattern.test(line) ? `${file}:${index + 1}: ${line.trim()}` : [])),
  );
}

const sources = packages.flatMap(sourcesOf);

test.each(packages)('%s imports just what docs/architecture.md says', (name) => {
  expect(importsOf(name)).toEqual(allowed[name]?.toSorted());
});

test('no packages, and no files, import each other in a circle', () => {
  expect(circlesIn(packages, importsOf)).toEqual([]);
  expect(circlesIn(sources, (file) => importsOfFile(file).filter((target) => /\.tsx?$/.test(target)))).toEqual([]);
});

test('each package names what it exports', () => {
  expect(linesMatching(sources, /^export (type )?\*/)).toEqual([]);
});

test("no code compares a collector's name: it asks the collector's description", () => {
  const name = `'(${collectorKinds.join('|')})'`;
  const comparison = new RegExp(
    `[cC]ollector\\)? [!=]== ${name}|${name}.*\\.includes\\(.*ollector|includes\\(${name}\\)`,
  );
  expect(linesMatching(sources, comparison)).toEqual([]);
});
