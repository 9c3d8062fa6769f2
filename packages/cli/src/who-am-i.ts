import { userInfo } from 'node:os';

export function whoAmI(): string {
  try {
    return process.env.SUDO_USER || userInfo().username;
  } catch {
    return String(process.getuid?.()); // A uid with no account, as in a container.
  }
}
