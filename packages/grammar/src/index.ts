export { isAddress } from './catalogue/arguments.ts';
export type { Entry } from './catalogue/entry.ts';
export { actionNames, catalogue, commandOf, isDeliveredByHost } from './catalogue/index.ts';
export type { NoticeAction } from './catalogue/notices.ts';
export { isRepair, type RepairAction, type Target } from './catalogue/repairs.ts';
export { smtpUrlProblem, webhookUrlProblem } from './catalogue/secrets.ts';
export { defaultSettings, settingEntries, splitMailbox } from './catalogue/settings.ts';
export { formatLimits, type ThrottleLimits } from './catalogue/throttle.ts';
export { type CheckResult, checkRulesText } from './check.ts';
export { DAEMON_SELECTIONS, daemonParts } from './check-daemon.ts';
export { serviceParts } from './check-service.ts';
export { formatDiagnostic, suggest } from './diagnostics.ts';
export { beginsState, isEventTest } from './events.ts';
export { definitionsDigest, digestsDiffer, fullDigest, joinDigests } from './full-digest.ts';
export type { RulesFiles } from './includes.ts';
export { hiddenFrom, missingInstances } from './missing-names.ts';
export { importMonit } from './monit/import-monit.ts';
export {
  actionsOf,
  collectorsOf,
  fieldsOfTest,
  messageVersionOf,
  type Needs,
  namesIn,
  needsOf,
  processFieldsOf,
  variablesIn,
} from './needs.ts';
export { holds, meetsLevel } from './operators.ts';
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
  type ContactService,
  type CustomCollector,
  chooses,
  collectorNamesIn,
  type Daemon,
  daemonNamed,
  firesOnEvent,
  type Limit,
  type Logic,
  type Message,
  matchesRuleName,
  type Program,
  programDigest,
  type Route,
  type Rule,
  type Ruleset,
  rulesById,
  ruleTitle,
  type Settings,
  type Step,
} from './program.ts';
export type { Expectation, InstanceLine, Scenario, ValuesOverTime } from './scenario/scenario.ts';
export type { Secret } from './secret.ts';
export { combinePatterns, identityOf, type Matches, selectionMatcher } from './selection-matcher.ts';
export { type Endpoint, endpointOf, type Protocol, parseServiceName, type Service } from './service.ts';
export { sparedAccountsOf } from './spared-accounts.ts';
export { stockRules } from './stock.ts';
export { COMMON_VARIABLES, fillTemplate, type Template, variablesOf } from './template.ts';
export type {
  Comparison,
  During,
  ModeBits,
  Operator,
  Pattern,
  PatternSyntax,
  Selection,
  Test,
  Threshold,
} from './test-kinds.ts';
export { type Average, type Choose, isTimer, type Measure, needsMemory } from './test-kinds.ts';
export { lacksTop, withTop } from './top-processes.ts';
export { formatDuration, isUnit, MIN_PERIOD_SECONDS, parseDuration, units } from './units.ts';
export { actionsAfter, type Calls, isRecovery, type Progress, reachesAction, walk } from './walk.ts';
export { type Guards, type WatchList, watchListOf } from './watch-list.ts';
