import { vi } from 'vitest';
import { createProgram } from '../../packages/cli/src/program.ts';
import { InputError } from '../../packages/protocol/src/index.ts';
import { jsonLines } from './sandbox.ts';

/**
 * Like `box.sysranger`, but runs the command's source in this process, so it needs no build. It suits the commands that
 * only read files and print, such as `check`, `test`, `preview` and the importers. It takes over this process's
 * directory and output meanwhile, so await each call before making the next.
 */
export async function call(box, ...args) {
  const result = { status: 0, stdout: '', stderr: '' };
  const spies = ['stdout', 'stderr'].map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text, onWritten) => {
      result[name] += text;
      onWritten?.();
      return true;
    }),
  );
  const directory = process.cwd();
  process.chdir(box.dir);
  try {
    await createProgram((status) => (result.status = status)).parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error.constructor !== InputError) throw error;
    result.status = 1;
    result.stderr += `sysranger: error: ${error.message}\n`;
  } finally {
    process.chdir(directory);
    for (const spy of spies) spy.mockRestore();
  }
  return {
    ...result,
    get actions() {
      return jsonLines(result.stdout);
    },
  };
}
