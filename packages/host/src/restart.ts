import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { defaultPath, findProgram, isExecutable, runCommand } from './command.ts';
import { plainEnvironment } from './site-program.ts';
import { closeDescriptorsOnExec } from './syscalls.ts';
import { SYSTEMD_MARKER } from './system-facts.ts';
import { requireTrustedCommand } from './trust.ts';

/** Short enough to report the outcome before the repair expires. */
const RESTART_TIMEOUT_MS = 90_000;
const QUERY_TIMEOUT_MS = 10_000;
/** A command that fails within this time has failed to start. */
const EARLY_EXIT_MS = 1000;

export interface InitSystem {
  systemdMarker: string;
  initScripts: string[];
}

const THIS_HOST: InitSystem = {
  systemdMarker: SYSTEMD_MARKER,
  initScripts: ['/etc/init.d', '/etc/rc.d', '/usr/local/etc/rc.d'],
};

async function runToEnd(command: string[], env: NodeJS.ProcessEnv, maxOutput?: number): Promise<string> {
  requireTrustedCommand(command);
  const { status, ending, stderr } = await runCommand(command, { timeout: RESTART_TIMEOUT_MS, env, maxOutput });
  if (status === 0) return `ran ${command.join(' ')}`;
  throw new Error(`${command.join(' ')} ${ending}${stderr && `: ${stderr.trim().split('\n')[0]}`}`);
}

async function hasUnit(systemctl: string, name: string, env: NodeJS.ProcessEnv): Promise<boolean> {
  const query = [systemctl, 'show', '--property=LoadState', '--', name];
  const { status, ending, stdout } = await runCommand(query, { timeout: QUERY_TIMEOUT_MS, env });
  // Starting the bare program behind systemd's back could leave two of it running.
  if (status !== 0) throw new Error(`cannot tell whether ${name} is a unit: systemctl ${ending}`);
  return stdout.trim() !== 'LoadState=not-found';
}

function startDetached(program: string, args: string[], env: NodeJS.ProcessEnv): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd: '/', env, detached: true, stdio: 'ignore' });
    const timer = setTimeout(() => resolve(`started ${program} as pid ${child.pid}`), EARLY_EXIT_MS);
    const fail = (why: string): void => {
      clearTimeout(timer);
      reject(new Error(`${program} ${why}`));
    };
    child.unref();
    child.once('error', (error: NodeJS.ErrnoException) => fail(`could not start (${error.code})`));
    child.once('exit', (status, signal) => {
      if (status !== 0) return fail(status === null ? `was killed by ${signal}` : `exited with ${status}`);
      clearTimeout(timer);
      resolve(`ran ${program}`);
    });
  });
}

/**
 * Restarts a daemon as a systemd unit, by its init script, or else by starting the program. Returns what it did, or
 * throws. What it starts has its own session, and none of the monitor's secrets or descriptors.
 */
export async function restartDaemon(
  [name = '', ...args]: readonly string[],
  path?: string,
  init: InitSystem = THIS_HOST,
): Promise<string> {
  const env = plainEnvironment(path);
  closeDescriptorsOnExec();

  if (args.length === 0 && !name.includes('/')) {
    const systemctl =
      existsSync(init.systemdMarker) && (findProgram('systemctl', env.PATH) ?? findProgram('systemctl'));
    if (systemctl && (await hasUnit(systemctl, name, env))) return runToEnd([systemctl, 'restart', '--', name], env);
    const script = init.initScripts.map((folder) => `${folder}/${name}`).find(isExecutable);
    if (script) return runToEnd([script, 'restart'], { ...env, PATH: defaultPath() }, 0);
  }
  const program = findProgram(name, env.PATH);
  if (!program) throw new Error(`found no unit, init script or program called ${name}`);
  requireTrustedCommand([program, ...args]);
  return startDetached(program, args, env);
}
