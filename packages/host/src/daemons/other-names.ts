import { basename } from 'node:path';

const INTERPRETER = /^((ba|da|k|z|tcl)?sh|perl|python|pypy|ruby|node(js)?|php|lua|[gm]?awk|Rscript)[\d.]*$/;
/** After one of these options comes code, and no script. */
export const INLINE_CODE = /^(-[a-z]*c|-[eE]|--eval)$/;
/** The word after one of these options is its value. */
const TAKES_VALUE = /^(-[IWXor]|--require|--import)$/;

/** Scripts for these are recognised from the command line alone. For any other, the script's `#!` line is read. */
export function isKnownInterpreter(program: string): boolean {
  return INTERPRETER.test(program);
}

function scriptOf(interpreter: string, args: string[]): string | undefined {
  for (let i = 0; i < args.length; i++) {
    const arg = args[i] ?? '';
    // To a shell, -e only means "stop at the first error".
    if (INLINE_CODE.test(arg) && !(arg === '-e' && interpreter.endsWith('sh'))) return undefined;
    if (TAKES_VALUE.test(arg)) i++;
    else if (arg && !arg.startsWith('-')) return basename(arg);
  }
  return undefined;
}

/**
 * What an administrator might call a process, besides the name that the kernel has: the first word of its title, as in
 * `x: master`, and the script that it runs, as in `perl /opt/x.pl`. An editor that has `x.pl` open is not called that.
 */
export function otherNamesOf({ cmd, kernel }: { cmd?: string | null; kernel?: boolean | null }): string[] {
  if (!cmd || kernel) return [];
  const [first = '', ...args] = cmd.split(' ', 40);
  const program = basename(first).replace(/:$/, '');
  const script = isKnownInterpreter(program) ? scriptOf(program, args) : undefined;
  return script ? [program, script] : [program];
}

interface Naming {
  name?: string | null;
  cmd?: string | null;
  exe?: string | null;
  kernel?: boolean | null;
}

/** The kernel names a process after its script if the `#!` line gives the interpreter's own path. */
export function isNamedAfterScript({ name, cmd }: Naming): boolean {
  const [, ...args] = cmd?.split(' ', 4) ?? [];
  return args.some((arg) => basename(arg) === name);
}

/**
 * The names of the program of a process that may have renamed itself, as tmux becomes `tmux: server`. A script has not
 * renamed itself, and is not called by its interpreter's name.
 */
export function programNamesOf(process: Naming): string[] {
  if (isNamedAfterScript(process)) return [];
  const [started] = otherNamesOf(process);
  const file = basename(process.exe ?? '').replace(/ \(deleted\)$/, '');
  return [started ?? '', file].filter((name) => name !== '' && name !== process.name);
}
