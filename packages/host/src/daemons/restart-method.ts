import { findProgram, isExecutable } from '../command.ts';
import { SYSTEMD_MARKER } from '../system-facts.ts';
import { findUnits } from '../systemd/restart-unit.ts';
import { Systemctl, type UnitProperties } from '../systemd/systemctl.ts';

export interface InitSystem {
  systemdMarker: string;
  initScripts: string[];
}

const THIS_HOST: InitSystem = {
  systemdMarker: SYSTEMD_MARKER,
  initScripts: ['/etc/init.d', '/etc/rc.d', '/usr/local/etc/rc.d'],
};

export type RestartMethod =
  | { by: 'systemd'; systemctl: Systemctl; units: UnitProperties[] }
  | { by: 'init script' | 'program'; command: string[] };

/**
 * How to restart what these words name: as a systemd unit, by its init script, or else by starting the program.
 * `unit` is the first word with a unit's type. Throws if there is no way.
 */
export async function findRestartMethod(
  [name = '', ...args]: readonly string[],
  unit: string,
  path?: string,
  init: InitSystem = THIS_HOST,
): Promise<RestartMethod> {
  if (args.length === 0 && !name.includes('/')) {
    const systemctl = Systemctl.find(path, init.systemdMarker);
    // If systemd does not answer, starting the bare program behind its back could leave two copies running.
    const units =
      systemctl &&
      (await findUnits(systemctl, unit).catch((error: Error) => {
        throw new Error(`cannot tell whether ${name} is a unit: ${error.message}`);
      }));
    if (systemctl && units?.length) return { by: 'systemd', systemctl, units };
    const script = init.initScripts.map((folder) => `${folder}/${name}`).find(isExecutable);
    if (script) return { by: 'init script', command: [script, 'restart'] };
  }
  const program = findProgram(name, path);
  if (!program) throw new Error(`found no unit, init script or program called ${name}`);
  return { by: 'program', command: [program, ...args] };
}
