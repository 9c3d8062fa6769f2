import { readFile, realpath } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Sensor } from './devices.ts';
import { namesAt, textAt, toNumber } from './sysfs.ts';

// See Documentation/hwmon/sysfs-interface.rst in the kernel's source. A reading can be slow, as from a disk or over
// I2C, so these files are not read on the main thread.

const read = (path: string): Promise<string | null> =>
  readFile(path, 'utf8').then(
    (text) => text.trim(),
    () => null,
  );

/** A sensor that is not connected, and a limit that is not set, give values that no hardware could have. */
async function degreesAt(path: string, least: number): Promise<number | null> {
  const degrees = (toNumber(await read(path)) ?? Number.NaN) / 1000;
  return degrees > least && degrees < 200 && degrees !== 127 ? degrees : null;
}

async function readSensor(prefix: string, name: string): Promise<Sensor> {
  const isFaulty = (await read(`${prefix}_fault`)) === '1';
  const alarm = await read(`${prefix}_crit_alarm`);
  return {
    name,
    temperature: isFaulty ? null : await degreesAt(`${prefix}_input`, -55),
    high: await degreesAt(`${prefix}_max`, 0),
    critical: await degreesAt(`${prefix}_crit`, 0),
    alarm: alarm === null ? null : alarm === '1',
  };
}

export async function readSensors(sys: string): Promise<Sensor[]> {
  const folders = namesAt(`${sys}/class/hwmon`).map((name) => `${sys}/class/hwmon/${name}`);
  const chips = folders.map((folder) => textAt(`${folder}/name`) ?? basename(folder));
  const sensors = new Map<string, Sensor>();
  for (const [index, folder] of folders.entries()) {
    // The numbers of the hwmon folders change from boot to boot, so chips of one kind go by their devices.
    const isOneOfSeveral = chips.filter((other) => other === chips[index]).length > 1;
    const device = isOneOfSeveral ? basename(await realpath(`${folder}/device`).catch(() => folder)) : '';
    const chip = [chips[index], device].filter(Boolean).join(' ');
    for (const id of namesAt(folder).flatMap((file) => /^temp\d+(?=_input$)/.exec(file) ?? [])) {
      const labelled = `${chip}/${textAt(`${folder}/${id}_label`) || id}`;
      const name = sensors.has(labelled) ? `${labelled} ${basename(folder)} ${id}` : labelled;
      sensors.set(name, await readSensor(`${folder}/${id}`, name));
    }
  }
  return [...sensors.values()];
}
