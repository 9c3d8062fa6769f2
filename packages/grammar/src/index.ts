export { isAddress } from './catalogue/arguments.ts';
export type { Entry } from './catalogue/entry.ts';
export { catalogue } from './catalogue/index.ts';
export { smtpUrlProblem, webhookUrlProblem } from './catalogue/secrets.ts';
export { defaultSettings, settingEntries, splitMailbox } from './catalogue/settings.ts';
export { type Checked, checkRulesText } from './check.ts';
export { formatDiagnostic, suggest } from './diagnostics.ts';
export type { RulesFiles } from './includes.ts';
export { collectorsOf, fieldsOfTest, type Needs, namesIn, needsOf, processFieldsOf, variablesIn } from './needs.ts';
export { importPatrol } from './patrol/import-patrol.ts';
export {
  GLOB_OPTIONS,
  hasWildcard,
  lineMatcher,
  literalPaths,
  type Matcher,
  matcherFor,
  searchKey,
} from './patterns.ts';
export {
  type Action,
  type Comparison,
  type CustomCollector,
  type During,
  isRepair,
  type Limit,
  type Logic,
  type Message,
  type ModeBits,
  type NoticeAction,
  namesRule,
  type Operator,
  type Pattern,
  type PatternSyntax,
  type Program,
  programDigest,
  type RepairAction,
  type Route,
  type Rule,
  type Ruleset,
  rulesById,
  ruleTitle,
  type Secret,
  type Selection,
  type Settings,
  type Step,
  type Target,
  type Template,
  type Test,
  type Threshold,
} from './program.ts';
export type { Expectation, InstanceLine, Scenario, ValuesOverTime } from './scenario/scenario.ts';
export { parseServiceName, type ServiceAddress } from './service-name.ts';
export { fillTemplate, variablesOf } from './template.ts';
export { formatDuration, isUnit, parseDuration, SHORTEST_EVERY, units } from './units.ts';
export { type Calls, type Progress, walk } from './walk.ts';
