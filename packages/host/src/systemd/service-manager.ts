import { defaultPath, runCommand } from '../command.ts';
import { sendDatagram } from '../syscalls.ts';

const NOTIFY_TIMEOUT_MS = 10_000;

/** Tells systemd how this service is doing. Outside a unit of Type=notify it does nothing. See sd_notify(3). */
export class ServiceManager {
  private readonly socket = process.env.NOTIFY_SOCKET;
  private shown = '';

  constructor() {
    const { WATCHDOG_USEC, WATCHDOG_PID = String(process.pid) } = process.env;
    // The programs that we start must not speak for us.
    for (const name of ['NOTIFY_SOCKET', 'WATCHDOG_USEC', 'WATCHDOG_PID']) delete process.env[name];
    // A timer fires only while the event loop runs, and that is what the watchdog is there to check.
    if (Number(WATCHDOG_USEC) > 0 && WATCHDOG_PID === String(process.pid))
      setInterval(() => this.send('WATCHDOG=1'), Number(WATCHDOG_USEC) / 1000 / 4).unref();
  }

  /** `status` is the line that `systemctl status` shows. */
  ready(status: string): void {
    this.shown = status;
    this.send('READY=1', `STATUS=${status.replaceAll('\n', ' ')}`);
  }

  status(status: string): void {
    if (status !== this.shown) this.send(`STATUS=${status.replaceAll('\n', ' ')}`);
    this.shown = status;
  }

  stopping(): void {
    this.send('STOPPING=1');
  }

  private send(...lines: string[]): void {
    const { socket } = this;
    if (!socket || sendDatagram(socket, lines.join('\n'))) return;
    // Without koffi it takes another process, for which the unit needs NotifyAccess=all.
    const env = { NOTIFY_SOCKET: socket, PATH: defaultPath() };
    void runCommand(['systemd-notify', ...lines], { timeout: NOTIFY_TIMEOUT_MS, env });
  }
}
