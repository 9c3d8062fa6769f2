import { inject } from 'vitest';
import { Guest } from '../../../scripts/guest/guest.mjs';

/** The guest of this run, in which the package is installed. */
export const guest = new Guest(inject('guest'));

/** One property of a unit, such as ActiveState or MainPID. */
export const unitProperty = async (unit, name) =>
  (await guest.sh(`systemctl show --value --property ${name} ${unit}`)).trim();
