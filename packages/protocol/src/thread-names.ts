/** Node 24 calls its first thread MainThread, and later versions node-MainThread. Linux shows that as the process's name. */
const THREAD_NAMES = new Set<unknown>(['MainThread', 'node-MainThread']);

const lastPart = (path: string): string => path.slice(path.lastIndexOf('/') + 1);

/** Whether a process's name is only what its runtime calls a thread, and so does not say which program it is. */
export function isThreadName(name: unknown): boolean {
  return THREAD_NAMES.has(name);
}

/**
 * The names that a process with a thread's name would otherwise have had: its program's, and its script's if a `#!`
 * line may have started it. Empty for any other process, and null if its command line is unknown.
 */
export function namesBehindThreadName({ name, cmd }: { name?: unknown; cmd?: unknown }): string[] | null {
  if (!isThreadName(name)) return [];
  if (typeof cmd !== 'string') return null;
  const [first = '', ...args] = cmd.split(' ', 10);
  const program = lastPart(first);
  const script = args.find((arg) => !arg.startsWith('-')) ?? '';
  return program.startsWith('node') && /^\.{0,2}\//.test(script) ? [program, lastPart(script)] : [program];
}

/** Whether a process has this name, or has it behind a thread's name. */
export function isCalled(process: { name?: unknown; cmd?: unknown }, name: string): boolean {
  return process.name === name || namesBehindThreadName(process)?.includes(name) === true;
}
