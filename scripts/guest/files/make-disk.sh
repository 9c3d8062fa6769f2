#!/bin/sh
# Usage: fakeroot sh make-disk.sh ROOT.TAR FOLDER
# Configures the base system, and leaves its disk and its kernel in the folder.
set -eu
umask 022
files=$(dirname "$0")
root=$2/root
units=$root/etc/systemd/system

mkdir "$root"
tar --extract --preserve-permissions --numeric-owner --exclude='./dev/*' --file "$1" --directory "$root"
mv "$root"/boot/vmlinuz-* "$2/kernel"

# mmdebstrap copied the first two from the machine that ran it.
rm -f "$root/etc/hostname" "$root/etc/resolv.conf"
echo guest >"$root/etc/hostname"
printf '127.0.0.1 localhost guest\n::1 localhost\n' >"$root/etc/hosts"
echo 0123456789abcdef0123456789abcdef >"$root/etc/machine-id"
printf 'virtio_pci\nvirtio_console\n' >"$root/etc/modules-load.d/guest-agent.conf"

install -m 755 "$files/agent.pl" "$root/usr/local/sbin/guest-agent"
for unit in guest-agent.service guest-commands.service; do
  install -m 644 "$files/$unit" "$units/$unit"
  ln -s "../$unit" "$units/multi-user.target.wants/$unit"
done

# The tests that need these start them.
for unit in earlyoom nats-server cron atd; do
  rm "$units/multi-user.target.wants/$unit.service"
done

# These would slow the boot, or run in the middle of a test.
rm -f "$root/etc/crontab" "$root"/etc/cron.d/*
rm -r "$units/timers.target.wants" "$root/var/lib/man-db/auto-update"
for unit in getty.target e2scrub_reap.service systemd-tmpfiles-clean.timer systemd-pstore.service \
  systemd-random-seed.service systemd-journal-flush.service systemd-binfmt.service modprobe@.service \
  dev-hugepages.mount sys-kernel-debug.mount sys-kernel-tracing.mount; do
  ln -s /dev/null "$units/$unit"
done
# With these files present, systemd does not take the system for one that has just been updated.
touch "$root/etc/.updated" "$root/var/.updated"

# The default key exchange takes seconds under emulation.
printf 'KexAlgorithms curve25519-sha256\nHostKeyAlgorithms ssh-ed25519\nBatchMode yes\n' \
  >"$root/etc/ssh/ssh_config.d/guest.conf"

PATH=$PATH:/usr/sbin:/sbin mke2fs -q -t ext4 -O ^has_journal -E lazy_itable_init=0 -d "$root" "$2/disk" 4G >/dev/null
rm -rf "$root"
