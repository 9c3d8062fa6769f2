import { exit } from '@sysranger/host/exit';
import { UsageError } from '@sysranger/protocol';
import { CommanderError } from 'commander';
import { keepProcessName } from './process-name.ts';
import { createProgram } from './program.ts';
import { drained, terminal } from './terminal.ts';

const USAGE_ERROR = 2;

/** Bad input or a system error is reported by its message alone. Only a bug gets a stack trace. */
function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const isBug = error instanceof TypeError || error instanceof RangeError || error instanceof ReferenceError;
  return isBug && error.stack ? error.stack : error.message;
}

async function main(): Promise<number> {
  keepProcessName();
  let status = 0;
  try {
    await createProgram((code) => (status = code)).parseAsync();
    return status;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : USAGE_ERROR;
    terminal.error(describe(error));
    return error instanceof UsageError ? USAGE_ERROR : 1;
  }
}

void main().then(async (status) => {
  await drained();
  // A probe or a mail server that never answers must not keep a finished command alive.
  exit(status);
});
