#!/usr/bin/env node
// Starts the bundled command with the V8 code cache that the build left beside it, which halves the time of a short
// command. V8 rejects a cache that another V8 version made, and then compiles the source as usual.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

/** Set by the build: true only in the copy of this file that it runs to write the code cache. */
declare const SAVES_COMPILED: boolean;

const filename = fileURLToPath(new URL('command.cjs', import.meta.url));
const cacheFile = `${filename}.v8`;
// The bundle is ASCII, and Latin-1 is the quickest way to read that.
const script = new Script(readFileSync(filename, 'latin1'), {
  filename,
  cachedData: existsSync(cacheFile) ? readFileSync(cacheFile) : undefined,
});
if (SAVES_COMPILED) process.on('exit', () => writeFileSync(cacheFile, script.createCachedData()));
script.runInThisContext()(createRequire(filename), filename);
