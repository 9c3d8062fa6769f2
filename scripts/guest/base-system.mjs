// Installs Debian's packages for the guest into a tar file. This is the slow step, and the only one that needs a network.

import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { cached } from './cache.mjs';

const SUITE = 'bookworm';

const PACKAGES = [
  ...['linux-image-cloud-amd64', 'tiny-initramfs', 'systemd', 'systemd-sysv', 'dbus', 'libpam-systemd'],
  ...['openssh-server', 'openssh-client', 'nginx-light', 'nats-server', 'earlyoom', 'cron', 'at'],
  ...['perl', 'python3-minimal', 'procps', 'psmisc', 'util-linux', 'iproute2', 'curl', 'man-db'],
];

/** This runs in the new system, once its packages are installed. */
const SETUP = `
set -e
ssh-keygen -q -t ed25519 -N '' -C guest -f /root/.ssh/id_ed25519
for user in ann bob cat; do
  useradd --create-home --shell /bin/bash $user
  install -d -o $user -g $user -m 700 /home/$user/.ssh
  install -o $user -g $user -m 600 /root/.ssh/id_ed25519.pub /home/$user/.ssh/authorized_keys
done
echo "localhost,127.0.0.1 $(cat /etc/ssh/ssh_host_ed25519_key.pub)" >/etc/ssh/ssh_known_hosts
`;

/** @type {(program: string, ...args: string[]) => string[]} */
function linesOf(program, ...args) {
  return execFileSync(program, args, { encoding: 'utf8' }).split('\n').filter(Boolean);
}

/** The Debian mirror that this machine's apt uses. If it has none, mmdebstrap chooses one. */
function mirror() {
  return linesOf('apt-get', 'indextargets', '--format', '$(REPO_URI)', 'Origin: Debian', 'Label: Debian').slice(0, 1);
}

/** The settings with which this machine's apt reaches its mirror. mmdebstrap does not read them by itself. */
function aptSettings() {
  const wanted = /^Acquire::(https?::Proxy|Check-Date|Check-Valid-Until) /i;
  return [...linesOf('apt-config', 'dump').filter((line) => wanted.test(line)), 'Acquire::Retries "3";'];
}

/** Returns the path of the tar file. */
export function baseSystem() {
  const folder = cached('base', [SUITE, PACKAGES, SETUP], (work) => {
    console.error("Installing Debian's packages for the guest. This takes a few minutes, once.");
    const options = [
      '--variant=minbase',
      '--architectures=amd64',
      `--include=${PACKAGES}`,
      ...aptSettings().map((setting) => `--aptopt=${setting}`),
      '--customize-hook=chroot "$1" sh -c "$GUEST_SETUP"',
    ];
    execFileSync('mmdebstrap', [...options, SUITE, join(work, 'root.tar'), ...mirror()], {
      env: { ...process.env, GUEST_SETUP: SETUP },
      stdio: ['ignore', 2, 2],
    });
  });
  return join(folder, 'root.tar');
}
