// Undoes what most test files do. A file must itself undo anything else, such as a unit that it added or stopped.

import { afterAll, beforeAll } from 'vitest';
import { ROOT } from '../../support/sandbox.ts';
import { guest } from './guest.ts';

const END_PROCESSES = `
shopt -s nullglob
for group in /sys/fs/cgroup/{system.slice/guest-commands,guest-agent}.service/command-*; do
  grep -qx $$ $group/cgroup.procs || echo 1 >$group/cgroup.kill || true
done
systemctl stop 'sysranger*' 'user-*.slice'
`;

const REMOVE_FILES = `
systemctl reset-failed
rm -rf /etc/sysranger/* /var/lib/sysranger* /var/lib/private/sysranger* /etc/systemd/system/*.wants/sysranger*
`;

// Files are removed before a test file and not after it, so that a failure can be studied in a guest that is kept.
beforeAll(async () => {
  await guest.sh(END_PROCESSES + REMOVE_FILES, { protect: true });
  await guest.copy(`${ROOT}/scripts/deb/files/site.rules`, '/etc/sysranger/site.rules');
});

afterAll(() => guest.sh(END_PROCESSES, { protect: true }));
