import { tryContactSecrets, tryMailRoute } from '@sysranger/actions';
import type { Program } from '@sysranger/grammar';
import { actionsOf } from '@sysranger/grammar';
import { type HostSource, niceScopeOf, openProcess, whyNoThrottle } from '@sysranger/host';
import { plural } from '@sysranger/protocol';
import { NOT_ROOT } from '@sysranger/services';
import type { CommonOptions } from './options.ts';
import { checkRulesFile, countDiagnostics, showDiagnostics } from './rules-file.ts';
import { terminal } from './terminal.ts';
import { requireTrustedPrograms } from './trusted-rules.ts';

// The checks of "sysranger doctor". One that throws has failed.

export type Finding = [result: 'ok' | 'warning' | 'skipped', text: string];

export function checkPrivileges(): Finding {
  if (process.geteuid?.() === 0) return ['ok', 'this is root'];
  return ['warning', NOT_ROOT];
}

export async function checkProcesses(source: HostSource): Promise<Finding> {
  const { processes, complete } = await source.processes();
  const seen = `${plural(processes.length, 'process is', 'processes are')} visible`;
  if (!complete)
    return [
      'warning',
      `${seen}, but others are hidden, so counts are unknown; run as root, or in the group of hidepid's gid=`,
    ];
  return source.refusal ? ['warning', `${seen}, but ${source.refusal}`] : ['ok', seen];
}

export function checkSignals(): Finding {
  const handle = openProcess(process.pid);
  handle?.close();
  if (handle?.pinned) return ['ok', 'they go through a pidfd, so none can reach a later process with the same pid'];
  return [
    'warning',
    'there is no pidfd, so a pid that is reused at the very instant of a repair could be hit; it takes Linux 5.3 and the optional package koffi',
  ];
}

/** Whether the rules' `nice` and `throttle` can slow one user against another on this host. */
export async function checkSlowing(program: Program): Promise<Finding> {
  const uses = (kind: string): boolean => actionsOf(program).some((action) => action.kind === kind);
  const scope = niceScopeOf(process.pid);
  if (uses('throttle')) {
    const why = whyNoThrottle();
    return why ? ['warning', why] : ['ok', 'users can be throttled through their systemd slices'];
  }
  if (!scope) return ['ok', 'a nice value counts against every other process'];
  const text =
    'on this host a nice value counts only within one session or control group, so nice does not slow one user against another; throttle(share=10%) does';
  return [uses('nice') ? 'warning' : 'ok', text];
}

export async function checkRules(file: string | undefined, use: (program: Program) => void): Promise<Finding> {
  if (!file) return ['skipped', 'none were given'];
  const checked = await checkRulesFile(file, 'run');
  showDiagnostics(file, checked);
  if (!checked.program) throw new Error(`${file} has ${countDiagnostics(checked, 'error')}`);
  use(checked.program);
  requireTrustedPrograms(checked.program);
  return checked.diagnostics.length > 0
    ? ['warning', `${file} has ${countDiagnostics(checked, 'warning')}`]
    : ['ok', `${file} can be run`];
}

/** A broken mail route fails the check if some rule or setting relies on mail, and is otherwise only a warning. */
export async function checkMail(program: Program, host: string): Promise<Finding> {
  const { settings, rulesets, contacts } = program;
  const recipients = rulesets.flatMap(({ rules }) =>
    rules.flatMap(({ actions }) => actions.flatMap(({ action }) => ('to' in action ? action.to : []))),
  );
  const routes = [...contacts.values()].flatMap(({ mail, page }) => [...mail, ...page]);
  const isNeeded =
    settings.smtp ||
    routes.some(({ kind }) => kind === 'address') ||
    recipients.some((name) => !contacts.has(name.join('').toLowerCase()));
  try {
    return ['ok', await tryMailRoute(program, host)];
  } catch (error) {
    if (isNeeded) throw error;
    return ['warning', (error as Error).message];
  }
}

export async function checkSecrets(program: Program): Promise<Finding> {
  const count = await tryContactSecrets(program);
  return count > 0
    ? ['ok', `the ${plural(count, 'URL or key', 'URLs and keys')} that they need can be read`]
    : ['skipped', 'none has a webhook'];
}

export async function checkBus(options: CommonOptions): Promise<Finding> {
  if (!options.nats) return ['skipped', 'give --nats to check a fleet'];
  const [{ openLink }, { countWaiting, describeStreams, lastWriter }, { fleetProblems, whyUnwritable }] =
    await Promise.all([
      import('@sysranger/services/connect'),
      import('@sysranger/bus/nats'),
      import('@sysranger/fleet'),
    ]);
  const { link, host } = await openLink(options, 'probe', terminal);
  const { connection } = await link.ready();
  const reached = `nats-server ${connection.info?.version} at ${connection.getServer()}`;
  if (host) {
    const refusal = await whyUnwritable(link, host);
    if (refusal?.isUnanswered)
      return [
        'warning',
        `${reached} takes the credentials of ${host}, but no stream answers; the first evaluator or notifier makes them`,
      ];
    if (refusal) throw new Error(`${reached} takes the credentials of ${host}, but ${refusal.text}`);
    return ['ok', `${reached} takes the credentials of ${host}`];
  }
  await describeStreams(link);
  const problems = await fleetProblems(link);
  if (problems.length > 0) throw new Error(problems.join('; '));
  const [notifier, waiting] = await Promise.all([lastWriter(link), countWaiting(link)]);
  if (!notifier || waiting === null)
    return [
      'warning',
      `${reached} has the streams, but ${notifier ? 'no evaluator has run' : 'no notifier is active'}`,
    ];
  return ['ok', `${reached} has the streams and a notifier, with ${plural(waiting, 'batch', 'batches')} waiting`];
}
