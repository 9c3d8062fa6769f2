import { sleep, systemClock } from '@sysranger/runtime';
import { findProgram, runCommand } from '../command.ts';
import { lastLines, WATCH_MS } from '../daemons/start-program.ts';
import type { Systemctl, UnitProperties } from './systemctl.ts';

/**
 * systemd ends a restart by the unit's own TimeoutStopSec and TimeoutStartSec, and only it knows whether the restart has
 * failed. This is for a unit that has no such limits, or very long ones.
 */
const RESTART_TIMEOUT_MS = 15 * 60_000;
const JOURNAL_TIMEOUT_MS = 10_000;
const PROPERTIES = ['LoadState', 'ActiveState', 'SubState', 'Job', 'Type', 'Result', 'NRestarts'];

/** The units that a name or a glob stands for. `name` must end with the unit's type. */
export async function findUnits(systemctl: Systemctl, name: string): Promise<UnitProperties[]> {
  const names = /[*?[]/.test(name) ? (await systemctl.list(name)).map(({ unit }) => unit) : [name];
  return (await systemctl.show(names, PROPERTIES)).filter(({ LoadState }) => LoadState !== 'not-found');
}

/** What the unit's programs have printed since then. */
async function printedBy(unit: string, since: number): Promise<string> {
  const journalctl = findProgram('journalctl');
  if (!journalctl) return '';
  const options = { timeout: JOURNAL_TIMEOUT_MS };
  await runCommand([journalctl, '--sync'], options);
  const flags = [`--unit=${unit}`, `--since=@${(since / 1000).toFixed(3)}`, '--lines=40', '--output=json'];
  const { stdout } = await runCommand([journalctl, ...flags, '--output-fields=MESSAGE,_PID'], options);
  const messages = stdout.split('\n').flatMap((line): string[] => {
    try {
      const { MESSAGE, _PID } = JSON.parse(line);
      return _PID !== '1' && typeof MESSAGE === 'string' ? [MESSAGE] : [];
    } catch {
      return [];
    }
  });
  return lastLines([...new Set(messages)].join('\n'));
}

/** Why a unit that has just been restarted is not running, if it is not. */
function whyNotRunning({ ActiveState, SubState, Type, Result, NRestarts = '0' }: UnitProperties): string | undefined {
  // A unit of the type oneshot is meant to end.
  if (ActiveState === 'inactive' && Type === 'oneshot' && Result === 'success') return undefined;
  if (SubState === 'auto-restart' || Number(NRestarts) > 0) return 'ended at once, and systemd is starting it again';
  if (ActiveState === 'failed') return `failed (${Result})`;
  return ActiveState === 'inactive' || ActiveState === 'deactivating' ? 'ended at once' : undefined;
}

/** Restarts a unit, and gives its state a moment later. Throws, with what it printed, unless it is running then. */
export async function restartUnit(systemctl: Systemctl, before: UnitProperties): Promise<UnitProperties> {
  const unit = before.Id ?? '';
  const since = Date.now();
  // A unit that has hit systemd's start limit cannot be started until this is done. `restartlimit` takes its place.
  if (before.ActiveState === 'failed') await systemctl.run(['reset-failed', '--', unit]);
  const error = await systemctl.run(['restart', '--', unit], RESTART_TIMEOUT_MS).then(
    () => sleep(systemClock, WATCH_MS),
    (failure: Error) => failure,
  );
  const [after = {}] = await systemctl.show([unit], PROPERTIES);
  const why = whyNotRunning(after);
  if (!error && !why) return after;
  const printed = await printedBy(unit, since);
  throw new Error(`${why && (printed || !error) ? `${unit} ${why}` : error?.message}${printed && `: ${printed}`}`);
}
