import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { findProgram, runCommand } from '../command.ts';
import type { Systemctl } from './systemctl.ts';

const FOLDER = '/run/sysranger-throttles';
const START_TIMEOUT_MS = 20_000;
/** A running monitor lifts the throttle first. */
const GRACE_SECONDS = 3;

const SCRIPT = `# Lifts a throttle of System Ranger at the time in the file $1, by removing the drop-in $2.
while end=$(cat "$1") && left=$((end - $(date +%s))) && [ "$left" -gt 0 ]; do sleep $((left > 30 ? 30 : left)); done
rm -f "$1" "$2"
systemctl daemon-reload
`;

/**
 * A small service that lifts one user's throttle on time even if no monitor runs by then. Its deadline is in a file, so
 * that renewing a throttle starts no process.
 */
export class LiftTimer {
  private readonly unit: string;
  private readonly deadlineFile: string;

  constructor(
    private readonly systemctl: Systemctl,
    uid: number,
  ) {
    this.unit = `sysranger-lift-${uid}.service`;
    this.deadlineFile = `${FOLDER}/${uid}`;
  }

  /** `until` is in milliseconds since the epoch. */
  async set(until: number, dropIn: string): Promise<void> {
    const isRunning = existsSync(this.deadlineFile);
    if (!isRunning) await this.cancel();
    mkdirSync(FOLDER, { recursive: true, mode: 0o700 });
    writeFileSync(`${this.deadlineFile}.new`, `${Math.ceil(until / 1000) + GRACE_SECONDS}\n`);
    renameSync(`${this.deadlineFile}.new`, this.deadlineFile);
    if (isRunning) return;
    const script = `${FOLDER}/lift.sh`;
    if (!existsSync(script)) writeFileSync(script, SCRIPT);
    const flags = ['--quiet', '--collect', `--unit=${this.unit}`, '--description=Lifts a throttle of System Ranger'];
    const command = [
      findProgram('systemd-run') ?? 'systemd-run',
      ...flags,
      '/bin/sh',
      script,
      this.deadlineFile,
      dropIn,
    ];
    const { status, ending, stderr } = await runCommand(command, { timeout: START_TIMEOUT_MS });
    if (status === 0) return;
    rmSync(this.deadlineFile);
    throw new Error(`systemd-run ${ending}${stderr && `: ${stderr.trim()}`}`);
  }

  async cancel(): Promise<void> {
    // This fails if the service is not there, which is as good.
    await this.systemctl.run(['stop', '--', this.unit]).catch(() => {});
    rmSync(this.deadlineFile, { force: true });
  }
}
