import { existsSync, mkdirSync, readdirSync, rmdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { readOrNothing } from '../accounts/database.ts';
import { cgroupOf, readCgroupFile } from './cgroup.ts';
import { LiftTimer } from './lift-timer.ts';
import {
  bearableLimits,
  dropInText,
  LIMIT_NAMES,
  LIMIT_PROPERTIES,
  limitsOfUnit,
  type SliceLimits,
  unenforced,
} from './slice-limits.ts';
import { Systemctl } from './systemctl.ts';

// A throttle is one drop-in of our own, and removing it restores the slice exactly. `systemctl set-property` would write
// over the site's own runtime settings, and `systemctl revert` deletes the site's drop-ins in /etc.

/** Of two drop-ins, the one whose name sorts later wins. */
const DROP_IN = 'zzz-sysranger.conf';
const UNIT_FOLDERS = [
  '/etc/systemd/system.control',
  '/run/systemd/system.control',
  '/etc/systemd/system',
  '/run/systemd/system',
  '/usr/local/lib/systemd/system',
  '/usr/lib/systemd/system',
  '/lib/systemd/system',
];
const RELOAD_TIMEOUT_MS = 60_000;
/** systemd passes the settings to the kernel just after a reload has returned. */
const SETTLE_TRIES = 20;
const SETTLE_MS = 100;

/** What was done to a slice. This is a stored format. */
export interface AppliedLimits {
  /** What the site itself had set, and the state of its drop-ins when that was read. */
  site: SliceLimits;
  siteStamp: string;
  wanted: SliceLimits;
  /** What the drop-in holds: `wanted`, raised where the user holds more, and only where it is tighter than the site's. */
  limits: SliceLimits;
}

export function whyNoThrottle(): string | undefined {
  if (!Systemctl.find()) return 'a throttle needs systemd, which is not the init of this host';
  if (readCgroupFile('', 'cgroup.controllers') === undefined) return 'a throttle needs cgroup v2';
  return process.geteuid?.() === 0 ? undefined : 'only root can throttle a user';
}

/** The systemd slice that holds all the sessions of one user. */
export class UserSlice {
  readonly unit: string;
  private readonly cgroup: string;
  private readonly dropIn: string;
  private readonly systemctl: Systemctl;
  private readonly timer: LiftTimer;

  /** Throws if this host cannot throttle. */
  constructor(uid: number) {
    const systemctl = Systemctl.find();
    const why = whyNoThrottle();
    if (why || !systemctl) throw new Error(why);
    this.systemctl = systemctl;
    this.unit = `user-${uid}.slice`;
    this.cgroup = `/user.slice/${this.unit}`;
    this.dropIn = `/run/systemd/system/${this.unit}.d/${DROP_IN}`;
    this.timer = new LiftTimer(systemctl, uid);
  }

  /** Undefined if the process has ended. */
  contains(pid: number): boolean | undefined {
    const cgroup = cgroupOf(pid);
    return cgroup === undefined ? undefined : `${cgroup}/`.startsWith(`${this.cgroup}/`);
  }

  /** Sets the limits until that time, or checks that they still hold. If they do, it starts no process. */
  async limit(wanted: SliceLimits, until: number, before?: AppliedLimits): Promise<AppliedLimits> {
    const siteStamp = this.stampOfSiteFiles();
    const isKnown = before?.siteStamp === siteStamp && existsSync(this.dropIn);
    const site = isKnown ? before.site : await this.readSiteLimits();
    const bearable = bearableLimits(this.cgroup, wanted, before);
    const limits: SliceLimits = {};
    for (const name of LIMIT_NAMES) {
      const value = bearable[name];
      if (value !== undefined && value < (site[name] ?? Infinity)) limits[name] = value;
    }
    await this.timer.set(until, this.dropIn);
    if (readOrNothing(this.dropIn) !== dropInText(limits) || this.missing(limits).length > 0) await this.write(limits);
    return { site, siteStamp, wanted, limits };
  }

  async lift(): Promise<void> {
    await this.removeDropIn();
    await this.timer.cancel();
  }

  /** While the user is logged out there is no control group, and so nothing to check. */
  private missing(limits: SliceLimits): string[] {
    return readCgroupFile(this.cgroup, 'cgroup.controllers') === undefined ? [] : unenforced(this.cgroup, limits);
  }

  private async write(limits: SliceLimits): Promise<void> {
    mkdirSync(dirname(this.dropIn), { recursive: true, mode: 0o755 });
    writeFileSync(this.dropIn, dropInText(limits), { mode: 0o644 });
    await this.reload();
    for (let tried = 0; tried < SETTLE_TRIES && this.missing(limits).length > 0; tried++) await delay(SETTLE_MS);
    const missing = this.missing(limits);
    if (missing.length > 0)
      throw new Error(
        `the limit on ${missing.join(' and ')} did not take effect in ${this.unit}: a drop-in that sorts after ${DROP_IN} overrides it, or the kernel lacks that controller`,
      );
  }

  private async readSiteLimits(): Promise<SliceLimits> {
    const show = async () =>
      (await this.systemctl.show([this.unit], [...LIMIT_PROPERTIES, 'NeedDaemonReload']))[0] ?? {};
    if (existsSync(this.dropIn)) await this.removeDropIn();
    const unit = await show();
    // Our reload would also load what the site has written and not yet loaded.
    return limitsOfUnit(unit.NeedDaemonReload === 'yes' ? await this.reload().then(show) : unit);
  }

  private async removeDropIn(): Promise<void> {
    rmSync(this.dropIn, { force: true });
    if (existsSync(dirname(this.dropIn)) && readdirSync(dirname(this.dropIn)).length === 0)
      rmdirSync(dirname(this.dropIn));
    await this.reload();
  }

  private reload(): Promise<string> {
    return this.systemctl.run(['daemon-reload'], RELOAD_TIMEOUT_MS);
  }

  /** Changes when the site adds, edits or removes a drop-in that applies to this slice. */
  private stampOfSiteFiles(): string {
    const folders = UNIT_FOLDERS.flatMap((top) =>
      [this.unit, 'user-.slice', 'slice'].map((name) => `${top}/${name}.d`),
    );
    const files = folders
      .filter(existsSync)
      .flatMap((folder) => readdirSync(folder).map((name) => `${folder}/${name}`));
    const stampOf = (path: string): string => `${path} ${statSync(path, { throwIfNoEntry: false })?.mtimeMs}`;
    return files
      .filter((path) => path !== this.dropIn)
      .map(stampOf)
      .join();
  }
}
