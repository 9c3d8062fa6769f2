import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { FleetDirectory, urlOf } from '@sysranger/fleet/provision';
import { findProgram } from '@sysranger/host';
import { InputError } from '@sysranger/protocol';
import type { CommonOptions } from '../options.ts';
import { loadRules } from '../rules-file.ts';
import { printError, terminal } from '../terminal.ts';

const COMMAND = fileURLToPath(new URL('sysranger.cjs', import.meta.url));
const EXAMPLE = fileURLToPath(new URL('../examples/demo.rules', import.meta.url));

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Runs child processes, and prints their standard error with each line prefixed by the child's name. */
class ChildProcesses {
  private readonly children: ChildProcess[] = [];

  /** Resolves once the child has said that it is ready. */
  start(name: string, [program = '', ...args]: string[], ready: RegExp, shown: RegExp = /./): Promise<void> {
    // Each agent would print again what the notifier prints.
    const child = spawn(program, args, { stdio: ['ignore', args.includes('agent') ? 'ignore' : 'inherit', 'pipe'] });
    this.children.push(child);
    return new Promise((resolve, reject) => {
      child.on('error', reject).on('close', () => reject(new InputError(`${name} ended before it was ready`)));
      createInterface(child.stderr).on('line', (line) => {
        if (shown.test(line)) printError(`${name} (${child.pid}): ${line.replace(/^sysranger: /, '')}`);
        if (ready.test(line)) resolve();
      });
    });
  }

  /** Stops the children in reverse order, so that the bus outlives its clients. */
  async stop(): Promise<void> {
    for (const child of this.children.toReversed()) if (child.kill()) await once(child, 'exit');
  }
}

type Options = CommonOptions & { agents: number; natsServer: string };

async function startFleet(children: ChildProcesses, folder: string, rules: string, options: Options): Promise<void> {
  const { agents, natsServer, json, every } = options;
  const directory = new FleetDirectory(folder);
  const servers = [{ address: '127.0.0.1', port: await freePort(), clusterPort: 0 }];
  const [config = ''] = await directory.init(servers, join(folder, 'data'));
  const hosts = Array.from({ length: agents }, (_, i) => `demo${i + 1}`);
  await directory.addHosts(hosts);

  const bus = (creds: string): string[] => ['--nats', urlOf(servers), '--creds', creds];
  const service = (role: string, creds: string): string[] => [process.execPath, COMMAND, role, rules, ...bus(creds)];
  const dry = ['--dry-run', '--state-dir', join(folder, 'state'), ...(every ? ['--every', `${every}s`] : [])];
  await children.start('nats-server', [natsServer, '-c', config], /Server is ready/, /\[(ERR|FTL)\]|Server is ready/);
  const notifier = [...service('notifier', join(folder, 'notifier.creds')), ...dry, ...(json ? ['--json'] : [])];
  const address = `127.0.0.1:${await freePort()}`;
  await children.start(
    'notifier',
    [...notifier, '--listen', address],
    /following the fleet/,
    /^(?!.*the console is at)./,
  );
  await Promise.all([
    ...[1, 2].map((n) =>
      children.start(`evaluator ${n}`, service('evaluator', join(folder, 'evaluator.creds')), /connected/),
    ),
    ...hosts.map((host) =>
      children.start(host, [...service('agent', directory.credentialsOf(host)), ...dry], /connected/),
    ),
  ]);
  terminal.info('the fleet is up, as a dry run. Kill an evaluator or an agent by the pid shown, or try:');
  printError(`  sysranger silence add --host demo1 --reason trying ${bus(join(folder, 'operator.creds')).join(' ')}`);
  terminal.info(`the console is at http://${address}/`);
  terminal.info('Ctrl-C stops it, and removes its files');
}

export async function demo(given: string | undefined, options: Options): Promise<number> {
  const rules = given ?? EXAMPLE;
  await loadRules(rules);
  const natsServer = findProgram(options.natsServer);
  if (!natsServer)
    throw new InputError(
      `there is no program ${options.natsServer}; install nats-server 2.9.10 or later, or name it with --nats-server`,
    );
  // npm can forward a signal that we also get directly. Unlike `stopSignal`, this does not exit on the second one, so
  // the children are always stopped first.
  const stopped = new Promise((resolve) => process.on('SIGINT', resolve).on('SIGTERM', resolve).on('SIGHUP', resolve));
  const children = new ChildProcesses();
  const folder = mkdtempSync(join(tmpdir(), 'sysranger-demo-'));
  try {
    await startFleet(children, folder, rules, { ...options, natsServer });
    await stopped;
    return 0;
  } finally {
    await children.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}
