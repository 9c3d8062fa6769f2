import { existsSync, readdirSync, readFileSync } from 'node:fs';

// systeminformation is imported by subpath and on first use: the whole package takes ten times the memory.

/** Exists only while systemd is the init. See sd_booted(3). */
export const SYSTEMD_MARKER = '/run/systemd/system';
const LOGIND_SESSIONS = '/run/systemd/sessions';

export async function memoryInUse(): Promise<number | null> {
  const { mem } = await import('systeminformation/mem');
  const { total, active } = await mem();
  return total && active ? active : null;
}

/** logind keeps a file for each session. Those of cron jobs, greeters and service managers are not logins. */
export function logindSessions(folder: string = LOGIND_SESSIONS): number | null {
  const isLogin = (name: string): boolean => {
    try {
      const session = readFileSync(`${folder}/${name}`, 'utf8');
      return /^CLASS=user/m.test(session) && !/^STATE=closing/m.test(session);
    } catch {
      return false; // It has just ended.
    }
  };
  try {
    return readdirSync(folder).filter((name) => !name.includes('.') && isLogin(name)).length;
  } catch {
    return null;
  }
}

export async function sessions(): Promise<number | null> {
  // Without utmp, who(1) prints nothing, and that would pass for no users.
  if (process.platform === 'linux' && !existsSync('/var/run/utmp')) {
    // The sessions directory is no proof of logind: packages create it on hosts where logind never runs.
    return existsSync(SYSTEMD_MARKER) ? logindSessions() : null;
  }
  const { users } = await import('systeminformation/users');
  return (await users()).filter(({ user }) => user).length;
}
