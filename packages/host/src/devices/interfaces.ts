import { existsSync } from 'node:fs';
import type { NetworkInterface } from './devices.ts';
import { numberAt, textAt } from './sysfs.ts';

// See proc_net(5), and Documentation/ABI/testing/sysfs-class-net in the kernel's source.

const IFF_UP = 1;
const IFF_LOOPBACK = 8;

function typeOf(folder: string, flags: number): string {
  if (flags & IFF_LOOPBACK) return 'loopback';
  const marks = { bonding: 'bond', bridge: 'bridge', phy80211: 'wireless', device: 'physical' };
  return Object.entries(marks).find(([mark]) => existsSync(`${folder}/${mark}`))?.[1] ?? 'virtual';
}

export function readInterfaces(proc: string, sys: string): NetworkInterface[] {
  const table = textAt(`${proc}/net/dev`);
  if (table === null) throw new Error(`cannot read ${proc}/net/dev`);
  const hasLink = (name: string): boolean | null => {
    const state = textAt(`${sys}/class/net/${name}/operstate`);
    // Loopback and tunnels have no state of their own.
    return state === null
      ? null
      : state === 'up' || (state === 'unknown' && numberAt(`${sys}/class/net/${name}/carrier`) === 1);
  };
  return Array.from(table.matchAll(/^\s*([^\s:]+):\s*([\d\s]+?)\s*$/gm), ([, name = '', numbers = '']) => {
    const counts = numbers.split(/\s+/).map(Number);
    const [received = null, packetsin = null, errorsin = null, dropsin = 0] = counts;
    const [sent = null, packetsout = null, errorsout = null, dropsout = 0] = counts.slice(8);
    const folder = `${sys}/class/net/${name}`;
    const flags = numberAt(`${folder}/flags`);
    const type = flags === null ? null : typeOf(folder, flags);
    const up = hasLink(name);
    const speed = up && (type === 'physical' || type === 'bond') ? numberAt(`${folder}/speed`) : null;
    const members = type === 'bond' ? (textAt(`${folder}/bonding/slaves`)?.match(/\S+/g) ?? []) : [];
    const isDown = (member: string): boolean =>
      hasLink(member) === false || textAt(`${sys}/class/net/${member}/bonding_slave/mii_status`) === 'down';
    const flaps = numberAt(`${folder}/carrier_changes`);
    return {
      ...{ name, type, up },
      state: textAt(`${folder}/operstate`),
      enabled: flags === null ? null : Boolean(flags & IFF_UP),
      degraded: type === null ? null : members.some(isDown),
      speed: speed !== null && speed > 0 ? speed : null,
      counters: { received, sent, packetsin, packetsout, errorsin, errorsout, drops: dropsin + dropsout, flaps },
    };
  });
}
