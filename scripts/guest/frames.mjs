// The messages between the tests and the guest's agent. Each is a line, "ID LENGTH KIND WORD…", and then a body of
// LENGTH bytes. An answer has the id of its request, and any request can be answered by "error" with a message.
//
//   Request                           Body                 Answer                              Body
//   run MILLISECONDS PROTECTED USER   the script           ended|killed STATUS STDOUT_LENGTH   stdout, then stderr
//   cancel                            none                 the answer to the run with that id
//   read                              the path             done                                the content
//   write replace|append [MODE]       path, NUL, content   done                                none
//   stop, which is for relay.mjs      none                 done, once QEMU has ended           none

/** @typedef {{ id: string, words: string[], body: Buffer }} Frame */

/** @param {Frame} frame */
export const encodeFrame = ({ id, words, body }) =>
  Buffer.concat([Buffer.from(`${id} ${body.length} ${words.join(' ')}\n`), body]);

/**
 * @param {import('node:stream').Readable} stream
 * @param {(frame: Frame) => void} receive
 */
export function onFrames(stream, receive) {
  let pending = Buffer.alloc(0);
  stream.on('data', (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    for (let start = pending.indexOf('\n') + 1; start > 0; start = pending.indexOf('\n') + 1) {
      const [id = '', length, ...words] = pending.toString('latin1', 0, start - 1).split(' ');
      const end = start + Number(length);
      if (pending.length < end) return;
      const body = pending.subarray(start, end);
      pending = pending.subarray(end);
      receive({ id, words, body });
    }
  });
}
