// The guest has one serial port, and many processes need it. They connect to a Unix socket, once for each request.

import { once } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { CACHE } from './cache.mjs';
import { encodeFrame, onFrames } from './frames.mjs';

/** @param {string} name */
export function socketOf(name) {
  if (!/^[\w.-]+$/.test(name)) throw new Error(`"${name}" cannot name a guest. Use letters, digits, ".", "_" and "-".`);
  return join(CACHE, 'sockets', `${name}.socket`);
}

/** @param {string} name */
export async function isRunning(name) {
  const socket = connect(socketOf(name));
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/**
 * Passes each request to the agent, and its answer back. It stops when the machine ends.
 * @param {string} name
 * @param {import('./qemu.mjs').Machine} machine
 */
export async function relay(name, machine) {
  /** @type {Map<string, import('node:net').Socket>} By id, the clients that wait for an answer. */
  const waiting = new Map();
  /** @param {import('./frames.mjs').Frame} frame */
  function answer(frame) {
    waiting.get(frame.id)?.end(encodeFrame(frame));
    waiting.delete(frame.id);
  }
  onFrames(machine.port, answer);
  void machine.ended.then((printed) => {
    const body = Buffer.from(`The guest has ended. QEMU and its console printed:\n${printed}`);
    for (const id of waiting.keys()) answer({ id, words: ['error'], body });
  });

  const server = createServer((client) => {
    client.on('error', () => client.destroy());
    onFrames(client, (frame) => {
      const { id, words } = frame;
      if (words[0] === 'stop')
        return void machine.stop().then(() => client.end(encodeFrame({ ...frame, words: ['done'] })));
      waiting.set(id, client);
      machine.port.write(encodeFrame(frame));
      // A command must not outlive the test or the terminal that asked for it.
      client.on('close', () => {
        if (waiting.delete(id)) machine.port.write(encodeFrame({ id, words: ['cancel'], body: Buffer.alloc(0) }));
      });
    });
  });
  const path = socketOf(name);
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  // A process that was killed leaves its socket behind.
  rmSync(path, { force: true });
  await once(server.listen(path), 'listening');
  process.once('exit', () => server.listening && server.close());
  void machine.ended.then(() => server.close());
}
