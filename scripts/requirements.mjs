import { findInstalled } from './debian.mjs';

/**
 * Throws if any of the programs is missing, with the command that installs them.
 * @param {string} purpose what needs them, such as "Building the package"
 * @param {Record<string, string>} programs each program, and the Debian package that has it
 */
export function requirePrograms(purpose, programs) {
  const missing = Object.entries(programs).filter(([program]) => !findInstalled(program));
  if (missing.length === 0) return;
  const names = missing.map(([program]) => program).join(', ');
  const packages = [...new Set(missing.map(([, debian]) => debian))].join(' ');
  throw new Error(
    `${purpose} needs what this machine lacks: ${names}. On Debian or Ubuntu, run as root:\n` +
      `  apt-get update && apt-get install --no-install-recommends ${packages}`,
  );
}
