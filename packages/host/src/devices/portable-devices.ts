import type { Devices } from './devices.ts';

/** For hosts with no /proc. systeminformation has no figures for single disks, and of temperatures only the processor's. */
export const portableDevices: Devices = {
  async interfaces() {
    const { networkStats } = await import('systeminformation/network-stats');
    return (await networkStats('*')).map((one) => ({
      name: one.iface,
      state: one.operstate,
      up: one.operstate === 'unknown' ? null : one.operstate === 'up',
      ...{ type: null, enabled: null, degraded: null, speed: null },
      counters: {
        ...{ received: one.rx_bytes, packetsin: one.rx_packets, errorsin: one.rx_errors },
        ...{ sent: one.tx_bytes, packetsout: one.tx_packets, errorsout: one.tx_errors },
        drops: one.rx_dropped + one.tx_dropped,
        flaps: null,
      },
    }));
  },
  async disks() {
    const { disksIO } = await import('systeminformation/disks-io');
    const all = await disksIO();
    if (!all) return [];
    const unknown = { read: null, written: null, readTime: null, writeTime: null, busyTime: null, queueTime: null };
    const counters = { ...unknown, reads: all.rIO, writes: all.wIO };
    return [{ name: 'all', type: null, degraded: null, faulty: null, state: null, inFlight: 0, counters }];
  },
  async sensors() {
    const { cpuTemperature } = await import('systeminformation/cpu-temperature');
    const { main } = await cpuTemperature();
    return main ? [{ name: 'cpu', temperature: main, high: null, critical: null, alarm: null }] : [];
  },
  systemCounters: () => ({}),
  systemLevels: async () => ({}),
};
