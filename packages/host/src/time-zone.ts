import { lstatSync, statSync } from 'node:fs';

let stamp: string | undefined;

/** The seconds by which local time is ahead of UTC. Node would keep the zone that the host had when it started. */
export function utcOffset(): number {
  const now = [lstatSync, statSync].map((look) => look('/etc/localtime', { throwIfNoEntry: false })?.ctimeMs).join();
  if (stamp !== undefined && stamp !== now && process.env.TZ === undefined) {
    // Node looks for the zone again whenever TZ is changed.
    process.env.TZ = 'UTC';
    delete process.env.TZ;
  }
  stamp = now;
  return 0 - new Date().getTimezoneOffset() * 60;
}
