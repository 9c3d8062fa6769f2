import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import { expect, onTestFinished } from 'vitest';
import { findNatsServer } from '../../scripts/nats-server.mjs';
import { start } from './sandbox.ts';

// These serve the tests of compatibility with earlier releases. Unlike nats.ts, this file imports nothing from
// packages/, so those tests stay the same when the source is rearranged.

export const NATS_SERVER = findNatsServer();

/** Starts nats-server in the sandbox, on a loopback port that the system chooses. */
export async function natsServer(box, ...flags) {
  const server = start(NATS_SERVER, [...flags, '-a', '127.0.0.1', '-p', '-1'], { cwd: box.dir });
  await server.said('Server is ready');
  return { server, address: /client connections on (\S+)/.exec(server.stderr)[1] };
}

export async function natsClient(address, options) {
  const connection = await connect({ servers: address, reconnect: false, ...options });
  onTestFinished(() => connection.close());
  return { connection, js: jetstream(connection), jsm: await jetstreamManager(connection) };
}

/** Runs a command that must succeed, and returns the finished process. */
export async function succeed(box, ...args) {
  const result = await box.sysranger(...args);
  expect(result.status, `the exit status of "${args.join(' ')}", which said: ${result.stderr}`).toBe(0);
  return result;
}
