import { appendFileSync } from 'node:fs';
import { expect } from 'vitest';
import { Observer } from '../../packages/collectors/src/index.ts';
import { needsOf } from '../../packages/grammar/src/index.ts';
import { openHost } from '../../packages/host/src/index.ts';
import { MemoryStore, systemClock } from '../../packages/runtime/src/index.ts';
import { programOf, ruleset } from './rig.ts';
import { sandbox } from './sandbox.ts';

/** A log with an old error in it. Each `look` is by a new collector, as after a restart. */
export async function watchedLogs(name = 'app.log') {
  const box = sandbox();
  const tails = new MemoryStore();
  const log = box.write('app.log', 'old ERROR\n');
  const program = programOf(ruleset('file', `name(${box.path(name)}) match(ERROR) log`));
  const troubles = [];
  const observe = async ({ delivered = true } = {}) => {
    const observer = new Observer(
      { ...openHost(), hostName: 'h', clock: systemClock, tails },
      { warn: expect.unreachable },
    );
    const observation = await observer.beginCycle(program.settings, new Set())('file', needsOf(program, 'file'), null);
    if (delivered) await observation.delivered();
    troubles.push(...observation.troubles);
    return observation.snapshot.instances;
  };
  const look = async (options) => (await observe(options)).flatMap(({ lines }) => (lines ? lines.split('\n') : []));
  expect(await look()).toEqual([]);
  return { box, log, look, observe, troubles, add: (text, path = log) => appendFileSync(path, text) };
}
