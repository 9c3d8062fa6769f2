import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { sandbox, uniqueName } from './sandbox.ts';

function commandLineOf(pid) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ');
  } catch {
    return '';
  }
}

/** A sandbox in which rules may start daemons. Whatever has its directory in its command line is ended with the test. */
export function daemonBox() {
  const box = sandbox();
  const copies = (text) =>
    readdirSync('/proc')
      .filter((pid) => /^\d+$/.test(pid))
      .filter((pid) => [box.dir, text].every((part) => commandLineOf(pid).includes(part)))
      .map(Number);
  onTestFinished(() => {
    for (const pid of copies('')) {
      try {
        process.kill(pid, 'SIGKILL');
      } catch {
        // It has just ended.
      }
    }
  });
  return Object.assign(box, {
    copies,
    /** A script that is started through env, so that the kernel calls its process "perl". */
    perl(body, owner) {
      const name = `${uniqueName()}.pl`;
      const path = box.write(name, `#!/usr/bin/env perl\n${body}\n`, 0o755);
      if (owner) execFileSync('chown', [owner, path]);
      return { name, path };
    },
    /** One instance of the daemon collector, under these rules. */
    async daemon(name, rules) {
      const { actions } = await box.sysranger('collect', 'daemon', '--json', '--rules', box.write('look.rules', rules));
      return actions[0].instances.find((instance) => instance.name === name);
    },
    about: (pid) => ({
      cwd: readlinkSync(`/proc/${pid}/cwd`),
      env: Object.fromEntries(
        readFileSync(`/proc/${pid}/environ`, 'utf8')
          .split('\0')
          .map((pair) => pair.split(/=(.*)/s)),
      ),
    }),
  });
}
