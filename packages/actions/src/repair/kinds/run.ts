import { type Template, variablesOf } from '@sysranger/grammar';
import { runSiteProgram } from '@sysranger/host';
import { type RepairResult, shorten } from '@sysranger/protocol';
import type { Job } from '../job.ts';
import { fillArguments, matchedLine } from '../run-arguments.ts';
import { viaArguments } from '../via.ts';
import type { RepairKind, RepairTools } from './kind.ts';

/** Short enough to report the outcome before the repair expires. */
const TIMEOUT_MS = 60_000;
const MAX_OUTPUT = 2000;

async function runProgram(words: string[], path: string | undefined): Promise<string> {
  const { status, ending, stdout, stderr } = await runSiteProgram(words, path, { timeout: TIMEOUT_MS, ownScope: true });
  const output = [stdout, stderr]
    .map((text) => shorten(text.trim(), MAX_OUTPUT))
    .filter(Boolean)
    .join('\n');
  const detail = `${shorten(words.join(' '), MAX_OUTPUT)} ${ending}${output && `: ${output}`}`;
  if (status !== 0) throw new Error(detail);
  return detail;
}

/** The arguments for a `run` on the rule's own host, and the log line that it is for, if any. */
async function ownArguments(
  args: Template[],
  job: Job,
  { recentSnapshots, guard }: RepairTools,
): Promise<{ filled: string[]; line?: string } | RepairResult> {
  const { command, rule } = job;
  // An alert also closes when its instance has gone. All that is known of it then is what the command calls it.
  const gone = { heading: job.heading, instance: { name: command.name, uid: command.uid } };
  const { heading, instance } =
    recentSnapshots.instanceOf(command, rule.collector) ?? (job.isRecovery ? gone : ({} as Partial<typeof gone>));
  if (!heading || !instance) return { result: 'expired', detail: 'this host does not have its snapshot' };
  const filled = fillArguments(args, rule, heading, instance);
  if (!Array.isArray(filled)) return filled;
  const refusal = await guard.checkInstance(job);
  if (refusal && !(job.isRecovery && refusal.result === 'gone')) return refusal;
  // The program runs once for each new line of a log. A change in any other value is not a reason to run it again.
  return { filled, line: args.flatMap(variablesOf).includes('line') ? matchedLine(rule, instance) : undefined };
}

export const run: RepairKind<'run'> = {
  readsInstance: true,
  async perform({ kind, program, args }, job, tools) {
    const { command, rule, settings } = job;
    const found = rule.via ? viaArguments(args, job) : await ownArguments(args, job, tools);
    if ('result' in found) return found;
    const { filled, line } = found;
    const subject = { rule: rule.id, place: command.place, key: command.key, line, host: rule.via && command.name };
    const words = [program, ...filled];
    const start = (): Promise<string> =>
      tools.machine.change({
        kind,
        pretended: `ran ${words.join(' ')}`,
        apply: () => runProgram(words, settings.path),
      });
    const mayQueue = job.isRecovery || rule.via !== undefined;
    return tools.launches.perform({ kind, subject, name: program, start, mustStart: job.isRecovery, mayQueue }, job);
  },
};
