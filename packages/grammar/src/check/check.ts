import { resolve } from 'node:path';
import { kindOf } from '@sysranger/protocol';
import { checkCount } from '../catalogue/arguments.ts';
import type { Scope } from '../catalogue/entry.ts';
import { defaultSettings, settingEntries } from '../catalogue/settings.ts';
import { type Diagnostic, Mistake, Report, suggest } from '../parse/diagnostics.ts';
import { parseWithIncludes, type RulesFiles } from '../parse/includes.ts';
import { STOCK_PREFIX } from '../parse/stock.ts';
import type { BlockSyntax, Call, MessageSyntax, RuleSyntax } from '../parse/syntax.ts';
import type { Contact, Logic, Message, Program, Ruleset, Settings } from '../program/program.ts';
import { collectorNamesIn } from '../program/program.ts';
import { checkVariables, parseTemplate } from '../program/template.ts';
import { traitsOf } from '../program/test-traits.ts';
import { formatDuration } from '../program/units.ts';
import { checkScenario } from '../scenario/check-scenario.ts';
import type { Scenario } from '../scenario/scenario.ts';
import { readName } from './block-name.ts';
import { checkCollectors } from './check-collector.ts';
import { checkContact } from './check-contact.ts';
import { checkDaemons } from './check-daemon.ts';
import { checkFleetRules } from './check-fleet-rules.ts';
import type { WrittenRule } from './check-logic.ts';
import { checkLogic } from './check-logic.ts';
import { checkRuleset } from './check-ruleset.ts';
import { checkServices } from './check-service.ts';
import { checkSilences } from './check-silence.ts';
import { resolveUnless } from './check-unless.ts';
import { questionRules } from './questions/index.ts';
import { questionPatterns } from './questions/patterns.ts';

export interface CheckResult {
  /** Missing if there is any error. */
  program?: Program;
  /** Its `Test` blocks. */
  scenarios: Scenario[];
  diagnostics: Diagnostic[];
}

function refuseArguments(head: Call, report: Report): void {
  report.attempt(() => checkCount(head, { usage: `${head.word.text} { … }`, takes: [0, 0] }));
}

function checkSettings(configs: BlockSyntax[], report: Report): Settings {
  const settings = { ...defaultSettings };
  const earlier = new Map<string, Call>();
  for (const { head } of configs) refuseArguments(head, report);
  for (const call of configs.flatMap(({ calls }) => calls).filter(({ broken }) => !broken)) {
    report.attempt(() => {
      const name = call.word.text.toLowerCase();
      if (!Object.hasOwn(settingEntries, name)) {
        throw new Mistake(
          call.word,
          `there is no setting "${call.word.text}"`,
          suggest(name, Object.keys(settingEntries)),
        );
      }
      const previous = earlier.get(name);
      if (previous)
        report.warn(call.word, `this overrides the ${name} on ${report.placeOf(previous)}`, 'Remove one of the two.');
      earlier.set(name, call);
      const entry = settingEntries[name as keyof Settings];
      checkCount(call, entry);
      Object.assign(settings, { [name]: entry.read(call, report) });
    });
  }
  const standalone = earlier.get('standalone');
  if (standalone && settings.fleetlimit && settings.standalone?.despiteLimit.length === 0)
    report.warn(
      standalone,
      'a standalone agent cannot count the other hosts, so under fleetlimit it makes no repair',
      'Name the kinds that it may make all the same, as in standalone(3m, restart).',
    );
  return settings;
}

function indexMessages(messages: MessageSyntax[], report: Report): Map<string, MessageSyntax> {
  const byName = new Map<string, MessageSyntax>();
  for (const message of messages) {
    const { name } = message;
    const previous = byName.get(name.text.toLowerCase());
    if (previous)
      report.error(
        name,
        `the message ${name.text} is already defined on ${report.placeOf(previous.name)}`,
        'Rename one of the two.',
      );
    else byName.set(name.text.toLowerCase(), message);
  }
  return byName;
}

function toMessage({ body }: MessageSyntax): Message {
  const { text } = body;
  const [heading, subject] = /^\s*subject:[^\S\n]*(.*)\n*/i.exec(text) ?? [''];
  return {
    subject: subject ? parseTemplate(subject.trim()) : undefined,
    body: parseTemplate(text.slice(heading.length).trimEnd()),
  };
}

function checkContacts(blocks: BlockSyntax[], report: Report): Map<string, Contact> {
  const taken = new Map<string, Call>();
  return new Map(
    blocks.flatMap(({ head, calls }) => {
      const name = readName(head, taken, report);
      return name ? [[name.toLowerCase(), checkContact(head, calls, report)]] : [];
    }),
  );
}

function checkProtect({ head, body: expression }: RuleSyntax, scope: Scope): Logic {
  const { report } = scope;
  refuseArguments(head, report);
  const { body, tests, actions, calls, marks, dryrun, continues, unless } = checkLogic(expression, scope);
  if (dryrun || continues || unless.length > 0)
    report.error(head, 'Protect takes only tests', 'Remove dryrun, continue and unless from it.');
  questionPatterns({ tests, calls: calls.test, kind: 'process' }, report);
  for (const call of [...calls.action, ...Object.values(marks)])
    report.error(call, 'Protect takes only tests', 'Move this action into a rule.');
  for (const [place, { test }] of tests.entries()) {
    if (test.kind !== 'compare' && traitsOf(test).needsMemory)
      report.error(
        calls.test[place] ?? head,
        'Protect looks at one moment, and has no memory',
        'Move this test into a rule.',
      );
    if (test.kind !== 'compare' || test.thresholds.every(({ growth }) => growth === undefined)) continue;
    report.error(
      calls.test[place] ?? head,
      'Protect looks at one moment, and cannot see growth',
      'Use a plain threshold.',
    );
  }
  return { body, tests, actions };
}

/**
 * A collector runs at the shortest period that any of its rulesets asks for. Warns of those that ask for a longer one.
 */
function warnOfSlowerPeriod(rulesets: [Ruleset, Call][], settings: Settings, report: Report): void {
  const periodOf = ({ every }: Ruleset): number => every ?? settings.every;
  for (const [ruleset, head] of rulesets) {
    const [faster] =
      rulesets.find(([other]) => other.collector === ruleset.collector && periodOf(other) < periodOf(ruleset)) ?? [];
    if (!faster || ruleset.every === undefined) continue;
    const message = `this ruleset will run every ${formatDuration(periodOf(faster))}, with ${faster.name}`;
    report.warn(head, message, 'The rulesets of one collector share its snapshots. Give them the same every(…).');
  }
}

/** Turns the text of a rules file into a program, and reports all its errors and warnings. */
export function checkRulesText(text: string, files?: RulesFiles): CheckResult {
  const report = new Report();
  const file = parseWithIncludes(text, report, files);
  const collectors = checkCollectors(file.collectors, report);
  const settings = checkSettings(file.configs, report);
  const messages = indexMessages(file.messages, report);
  const contacts = checkContacts(file.contacts, report);
  const scope = { report, messages, contacts: new Set(contacts.keys()) };

  const daemons = checkDaemons(file.daemons, scope);
  const services = checkServices(file.services, report);
  const taken = new Map<string, Call>();
  const written: WrittenRule[] = [];
  const rulesetsWithHeads = file.rulesets.flatMap((syntax): [Ruleset, Call][] => {
    const ruleset = checkRuleset(syntax, taken, scope, { collectors, daemons, written });
    return ruleset && syntax.heading ? [[ruleset, syntax.heading.head]] : [];
  });
  warnOfSlowerPeriod(rulesetsWithHeads, settings, report);
  const rulesets = rulesetsWithHeads.map(([ruleset]) => ruleset);
  // Stock rules write to "admin", which would otherwise be a local account of that name.
  const hasStock = rulesetsWithHeads.some(([, head]) => report.fileOf(head)?.startsWith(STOCK_PREFIX));
  if (hasStock && !contacts.has('admin')) settings.admin ??= 'root';
  const protect = file.protects.map((syntax) =>
    checkProtect(syntax, { ...scope, collector: 'process', kind: 'process' }),
  );

  // A message that a rule uses was checked against that rule's collector. Check the others against all collectors.
  const actions = rulesets.flatMap(({ rules }) => rules.flatMap((rule) => rule.actions));
  const used = new Set(actions.map(({ action }) => ('message' in action ? action.message : undefined)));
  const known = collectorNamesIn(collectors).map((collector) => ({ collector, kind: kindOf(collector, collectors) }));
  for (const [name, { body }] of messages) if (!used.has(name)) checkVariables(body, known, report);

  const failed = (): boolean => report.diagnostics.some(({ severity }) => severity === 'error');
  if (!failed() && rulesets.every(({ rules }) => rules.length === 0)) {
    report.warn(
      { start: 0, end: 0 },
      'this file has no rules',
      'Add one: Ruleset(disks) collector(filesystem) { Rule { pct(gt,90) log } }',
    );
  }
  const templates = new Map(Array.from(messages, ([name, message]) => [name, toMessage(message)]));
  const program: Program = {
    settings,
    rulesets,
    messages: templates,
    contacts,
    collectors,
    daemons,
    services,
    protect,
  };
  if (file.silences.length > 0) {
    const rules = rulesets.flatMap((ruleset) => ruleset.rules);
    const mainFile = files && resolve(files.path);
    program.silences = checkSilences(file.silences, rules, { ...scope, collector: 'host', kind: 'host' }, mainFile);
  }
  resolveUnless(written, report);
  checkFleetRules(written, report);
  questionRules(written, program, report);
  const scenarios = file.tests.map((test) => checkScenario(test, program, report));
  return { program: failed() ? undefined : program, scenarios, diagnostics: report.diagnostics };
}
