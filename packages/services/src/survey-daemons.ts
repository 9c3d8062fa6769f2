import { readdirSync, statSync } from 'node:fs';
import { type Host, type HostProcess, processOfPidFile, Systemctl } from '@sysranger/host';
import { fullUnitName, shortUnitName } from '@sysranger/protocol';

/** Only names from this list go into a rules file, since any user can give a process any name. */
const WELL_KNOWN = [
  ...['sshd', 'cron', 'crond', 'rsyslogd', 'chronyd', 'ntpd', 'nginx', 'apache2', 'httpd', 'haproxy', 'postgres'],
  ...['mysqld', 'mariadbd', 'redis-server', 'memcached', 'dockerd', 'containerd', 'named', 'unbound', 'dovecot'],
  ...['smbd', 'slurmd', 'slurmctld', 'sssd', 'nats-server'],
];
/** The units that are not named after their programs. */
const OTHER_UNITS = [
  'ssh',
  'rsyslog',
  'chrony',
  'ntp',
  'ntpsec',
  'postgresql',
  'mysql',
  'mariadb',
  'redis',
  'docker',
  'smb',
];
const FIRST_ORDINARY_UID = 1000;

export interface RunningDaemon {
  name: string;
  /** The owner of its first process. */
  user: string;
  pidfile?: string;
}

/** The well-known services that are active. Undefined unless systemd runs this host. */
export async function runningUnits({ source }: Host): Promise<string[] | undefined> {
  const units = source.live
    ? await Systemctl.find()?.list(...[...WELL_KNOWN, ...OTHER_UNITS].map(fullUnitName))
    : undefined;
  return (
    units && [...new Set(units.flatMap(({ unit, active }) => (active === 'active' ? shortUnitName(unit) : [])))].sort()
  );
}

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).flatMap((name) => (/^[\w.-]+$/.test(name) ? `${folder}/${name}` : []));
  } catch {
    return [];
  }
}

/** The pid files of root and of system accounts in /run and its directories, by the pid that each names. */
async function pidFiles({ source }: Host): Promise<Map<number, string>> {
  const found = new Map<number, string>();
  const paths = entriesOf('/run').flatMap((path) => [path, ...entriesOf(path)]);
  for (const path of source.live ? paths.filter((one) => one.endsWith('.pid')) : []) {
    const process = await processOfPidFile(source, path).catch(() => undefined);
    if (process && statSync(path).uid < FIRST_ORDINARY_UID) found.set(process.pid, path);
  }
  return found;
}

/** The well-known daemons that run as root or as a system account, outside any container. */
export async function runningDaemons(host: Host): Promise<RunningDaemon[]> {
  const { source, accounts } = host;
  const { processes } = await source.processes();
  const files = await pidFiles(host);
  const isSystems = ({ pid, uid, zombie }: HostProcess): boolean =>
    !zombie && uid !== null && uid < FIRST_ORDINARY_UID && !source.isContained(pid);
  await accounts.preload(processes);
  return WELL_KNOWN.flatMap((name) => {
    const own = processes.filter((one) => one.name === name && isSystems(one)).sort((a, b) => a.start - b.start);
    const main = own.find(({ pid }) => files.has(pid)) ?? own[0];
    if (!main) return [];
    const user = accounts.userName(main.uid);
    return { name, user: user && /^[\w-]+$/.test(user) ? user : String(main.uid), pidfile: files.get(main.pid) };
  });
}
