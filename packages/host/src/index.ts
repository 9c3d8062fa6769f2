export { Accounts } from './accounts/accounts.ts';
export { type CommandResult, defaultPath, endCommands, findProgram, runCommand } from './command.ts';
export { findByOtherName } from './daemons/find-by-other-name.ts';
export { findDaemon, mayBeCalled, membersOf, type NamedProcess } from './daemons/members.ts';
export { otherNamesOf, programNamesOf } from './daemons/other-names.ts';
export { processOfPidFile } from './daemons/pid-file.ts';
export { findRestartMethod, type RestartMethod } from './daemons/restart-method.ts';
export {
  prepareCommand,
  type StartedProgram,
  type StartOptions,
  startProgram,
  WATCH_MS,
} from './daemons/start-program.ts';
export type { Disk, NetworkInterface } from './devices/devices.ts';
export { type Host, openHost } from './open-host.ts';
export { protectMonitor } from './protection.ts';
export { anyThreadBelow, reniceThreads } from './renice.ts';
export { fetchSecret } from './secrets.ts';
export { plainEnvironment, runSiteProgram } from './site-program.ts';
export type { CpuTimes, HostProcess, HostSource, ProcessDetails, ProcessList } from './source.ts';
export { abandonAfter, canRiskCall } from './stuck-calls.ts';
export { lockDirectory, openProcess } from './syscalls.ts';
export { cgroupMemory, niceScopeOf } from './systemd/cgroup.ts';
export { restartUnit } from './systemd/restart-unit.ts';
export { ServiceManager } from './systemd/service-manager.ts';
export { LIMIT_NAMES } from './systemd/slice-limits.ts';
export { type ListedUnit, Systemctl, type UnitProperties } from './systemd/systemctl.ts';
export { type AppliedLimits, UserSlice, whyNoThrottle } from './systemd/user-slice.ts';
export { writeToTerminals } from './terminals.ts';
export { decodeText, describeFileError, linesIn, readLines, readTextFile } from './text-file.ts';
export { utcOffset } from './time-zone.ts';
export { requireTrusted, requireTrustedCommand, requireTrustedTest } from './trust.ts';
