import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { encodeFrame, onFrames } from './frames.mjs';
import { socketOf } from './relay.mjs';

const DEFAULT_TIMEOUT = 120_000;
/** How long the agent may take to answer, beyond the time that a command is allowed. */
const ANSWER_TIMEOUT = 60_000;
/** A file is sent in parts, because the agent's memory is locked and should stay small. */
const PART_BYTES = 1024 * 1024;
/** The status that timeout(1) gives. */
const TIMED_OUT = 124;

/**
 * @typedef {object} RunOptions
 * @property {number} [timeout] the milliseconds after which the script, and all that it started, is killed
 * @property {string} [user] a user who logs in by ssh to run it, and so gets a logind session
 * @property {boolean} [protect] gives the script the agent's priority, and its exemption from the OOM killer
 */

/** A running guest, known by its name. Any number of calls can be under way at once, from any process. */
export class Guest {
  /** @param {string} name */
  constructor(name) {
    this.name = name;
  }

  /**
   * Runs a script with `bash -e`. It returns when the shell ends, even if that leaves processes behind.
   * @param {string} script
   * @param {RunOptions} options
   */
  async run(script, { timeout = DEFAULT_TIMEOUT, user = 'root', protect = false } = {}) {
    const request = ['run', String(timeout), protect ? '1' : '0', user];
    const { words, body } = await this.#ask(request, Buffer.from(script), timeout);
    const [outcome, status, length] = words;
    const stdout = body.toString('utf8', 0, Number(length));
    const stderr = body.toString('utf8', Number(length));
    if (outcome === 'ended') return { status: Number(status), stdout, stderr };
    return { status: TIMED_OUT, stdout, stderr: `${stderr}The script was killed after ${timeout} ms.\n` };
  }

  /**
   * Runs a script and returns its standard output. It throws if the script fails.
   * @param {string} script
   * @param {RunOptions} [options]
   */
  async sh(script, options) {
    const { status, stdout, stderr } = await this.run(script, options);
    if (status !== 0)
      throw new Error(`This script exited with ${status} in the guest:\n${script}\n\n${stdout}${stderr}`);
    return stdout;
  }

  /**
   * Reads a file. This starts no process in the guest.
   * @param {string} path
   */
  async read(path) {
    return (await this.#ask(['read'], Buffer.from(path))).body.toString();
  }

  /**
   * Writes a file, and makes the folders above it. This starts no process in the guest.
   * @param {string} path
   * @param {string | Buffer} content
   * @param {number} [mode] without it, a new file gets 644 and an old one keeps its mode
   */
  async write(path, content, mode) {
    const bytes = typeof content === 'string' ? Buffer.from(content) : content;
    for (let start = 0; start === 0 || start < bytes.length; start += PART_BYTES) {
      const words = ['write', start === 0 ? 'replace' : 'append', ...(mode === undefined ? [] : [mode.toString(8)])];
      await this.#ask(words, Buffer.concat([Buffer.from(`${path}\0`), bytes.subarray(start, start + PART_BYTES)]));
    }
  }

  /**
   * Copies a file from this machine into the guest.
   * @param {string} from
   * @param {string} to
   * @param {number} [mode]
   */
  copy(from, to, mode) {
    return this.write(to, readFileSync(from), mode);
  }

  /** Ends QEMU. */
  async stop() {
    await this.#ask(['stop'], Buffer.alloc(0));
  }

  /**
   * @param {string[]} words
   * @param {Buffer} body
   * @returns {Promise<import('./frames.mjs').Frame>}
   */
  #ask(words, body, allowed = 0) {
    return new Promise((resolve, reject) => {
      const socket = connect(socketOf(this.name));
      socket.setTimeout(allowed + ANSWER_TIMEOUT, () => {
        reject(new Error(`The guest "${this.name}" does not answer.`));
        socket.destroy();
      });
      socket.on('error', (cause) => reject(new Error(`No guest named "${this.name}" is running.`, { cause })));
      socket.on('close', () => reject(new Error(`The guest "${this.name}" has ended.`)));
      onFrames(socket, (frame) =>
        frame.words[0] === 'error' ? reject(new Error(frame.body.toString().trim())) : resolve(frame),
      );
      socket.write(encodeFrame({ id: randomBytes(6).toString('hex'), words, body }));
    });
  }
}
