import { guest } from './guest.ts';

/** The share of one core that each process gets over ten seconds, in per cent. */
export async function shares(...pids) {
  const read = `cut -d' ' -f1 /proc/uptime; ${pids.map((pid) => `awk '{print $14+$15}' /proc/${pid}/stat`).join('; ')}`;
  const figures = (await guest.sh(`${read}; sleep 10; ${read}`)).trim().split('\n').map(Number);
  const [seconds, ...ticks] = figures.slice(pids.length + 1).map((figure, i) => figure - figures[i]);
  return ticks.map((used) => Math.round(used / seconds));
}
