import { basename } from 'node:path';

const INTERPRETER = /^((ba|da|k|z|tcl)?sh|perl|python|pypy|ruby|node(js)?|php|lua|[gm]?awk|Rscript)[\d.]*$/;
/** After one of these options comes code, and no script. */
const INLINE_CODE = /^(-[a-z]*c|-[eE]|--eval)$/;
/** The word after one of these options is its value. */
const TAKES_VALUE = /^(-[IWXor]|--require|--import)$/;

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
  const script = INTERPRETER.test(program) ? scriptOf(program, args) : undefined;
  return script ? [program, script] : [program];
}
