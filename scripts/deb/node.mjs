// The package carries a copy of the Node that builds it. That Node also made the compile cache in dist/.

import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const ADVICE = 'Build with a Node from https://nodejs.org/, as nvm and NodeSource install it.';

/** A distribution's own Node loads libnode, OpenSSL, ICU and some of its JavaScript from other packages. */
export function requireSelfContainedNode() {
  const shared = Object.entries(process.config.variables)
    .filter(([name, value]) => /^node_shared(_|$)/.test(name) && String(value) === 'true')
    .map(([name]) => name.replace(/^node_shared_?/, '') || 'libnode');
  if (shared.length > 0)
    throw new Error(
      `${process.execPath} is not self-contained: it needs this machine's ${shared.join(', ')}. ${ADVICE}`,
    );
}

/** Node's licence, which includes those of the libraries that are linked into it. */
export function nodeLicence() {
  const prefix = dirname(dirname(process.execPath));
  const places = ['LICENSE', 'share/doc/node/LICENSE', 'share/doc/nodejs/LICENSE', 'share/doc/nodejs/copyright'];
  const texts = places
    .filter((place) => existsSync(join(prefix, place)))
    .map((one) => readFileSync(join(prefix, one), 'utf8'));
  const licence = texts.find((text) => text.includes('Node.js'));
  if (!licence) throw new Error(`The package must include Node's LICENSE, which is not under ${prefix}. ${ADVICE}`);
  return licence;
}
