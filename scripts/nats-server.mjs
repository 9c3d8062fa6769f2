// Finds a nats-server for the tests and the demonstration. Run by itself, it prints the path.

import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findOrUnpack, unpackDebian } from './debian.mjs';

const ADVICE = `This needs nats-server 2.9.10 or later. There is none on PATH, and Debian's could not be fetched.
Install it (apt install nats-server, brew install nats-server, or from https://nats.io/download/),
or set NATS_SERVER to the path of one.`;

export function findNatsServer() {
  const { NATS_SERVER, NATS_SUITE } = process.env;
  if (NATS_SUITE) return join(unpackDebian('nats-server', false, NATS_SUITE), 'usr/sbin/nats-server');
  if (NATS_SERVER && !existsSync(NATS_SERVER)) throw new Error(`NATS_SERVER names ${NATS_SERVER}, which is not there.`);
  try {
    return NATS_SERVER || findOrUnpack('nats-server', 'nats-server');
  } catch (error) {
    throw new Error(`${ADVICE}\n\n${/** @type {Error} */ (error).message}`);
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  try {
    console.log(findNatsServer());
  } catch (error) {
    console.error(/** @type {Error} */ (error).message);
    process.exitCode = 1;
  }
}
