import { testNotices } from '@sysranger/actions';
import { isAddress, type Program } from '@sysranger/grammar';
import { errorText, jsonLine, printable, UsageError } from '@sysranger/protocol';
import { inspectStateFolder, stateFolder, thisHost } from '@sysranger/services';
import { paint } from '../colour.ts';
import {
  checkBus,
  checkMail,
  checkPrivileges,
  checkProcesses,
  checkRules,
  checkSecrets,
  checkSignals,
  checkSlowing,
  type Finding,
} from '../doctor-checks.ts';
import type { CommonOptions } from '../options.ts';
import { NO_RULES } from '../rules-file.ts';
import { print } from '../terminal.ts';

type Options = CommonOptions & { rules?: string; testMail?: string | true; testPage?: string | true };

const COLOURS = { ok: 'green', warning: 'yellow', failed: 'red', skipped: 'dim' } as const;

export async function doctor(given: string | undefined, options: Options): Promise<number> {
  const { rules: file = given, json, dryRun, testMail, testPage } = options;
  const { source, hostName: host } = thisHost(options);
  let hasFailed = false;
  const report = async (check: string, runCheck: () => Finding | Promise<Finding>): Promise<void> => {
    const [result, text] = await Promise.resolve()
      .then(runCheck)
      .catch((error) => ['failed', errorText(error)] as const);
    hasFailed ||= result === 'failed';
    print([
      json
        ? jsonLine({ check, result, text })
        : `${paint(result.padEnd(8), COLOURS[result])} ${check.padEnd(11)} ${printable(text)}`,
    ]);
  };

  let program: Program | undefined = file ? undefined : NO_RULES;
  const withRules = (runCheck: (rules: Program) => Promise<Finding>) => (): Finding | Promise<Finding> =>
    program ? runCheck(program) : ['skipped', 'the rules cannot be used'];
  await report('rules', () => checkRules(file, (checked) => (program = checked)));
  await report('privileges', checkPrivileges);
  await report('processes', () => checkProcesses(source));
  await report('signals', checkSignals);
  await report('slowing', withRules(checkSlowing));
  await report('state', () => ['ok', inspectStateFolder(stateFolder(options.stateDir))]);
  await report(
    'mail',
    withRules((rules) => checkMail(rules, host)),
  );
  await report('contacts', withRules(checkSecrets));
  await report('bus', () => checkBus(options));

  for (const [kind, asked] of [
    ['mail', testMail],
    ['page', testPage],
  ] as const) {
    if (!asked || !program) continue;
    const recipient = asked === true ? undefined : asked;
    if (recipient && !isAddress(recipient) && !program.contacts.has(recipient.toLowerCase()))
      throw new UsageError(`"${recipient}" is neither a contact nor an address`);
    for (const { to, send } of testNotices(program, host, kind, recipient)) {
      const sent = (): Finding => ['ok', `it was taken for ${to}`];
      const refused = (error: unknown): Promise<never> => Promise.reject(new Error(`to ${to}: ${errorText(error)}`));
      await report(`test ${kind}`, () => (dryRun ? ['skipped', `it would go to ${to}`] : send().then(sent, refused)));
    }
  }
  return hasFailed ? 1 : 0;
}
