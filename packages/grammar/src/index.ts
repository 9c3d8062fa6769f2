export { isAddress } from './catalogue/arguments.ts';
export type { Entry } from './catalogue/entry.ts';
export { actionNames, catalogue, commandOf, isDeliveredByHost } from './catalogue/index.ts';
export type { NoticeAction } from './catalogue/notices.ts';
export { isRepair, type RepairAction, type Target } from './catalogue/repairs.ts';
export { smtpUrlProblem, webhookUrlProblem } from './catalogue/secrets.ts';
export { defaultSettings, settingEntries, splitMailbox } from './catalogue/settings.ts';
export { formatLimits, type ThrottleLimits } from './catalogue/throttle.ts';
export { type CheckResult, checkRulesText } from './check/check.ts';
export { LONGEST_TIMEOUT } from './check/check-collector.ts';
export { DAEMON_SELECTIONS, daemonParts } from './check/check-daemon.ts';
export { checkQuery } from './check/check-query.ts';
export { serviceParts } from './check/check-service.ts';
export { formatDiagnostic, ODD_SPACES, suggest } from './parse/diagnostics.ts';
export type { RulesFiles } from './parse/includes.ts';
export { stockRules } from './parse/stock.ts';
export {
  type Atmost,
  type FleetLimit,
  formatAtmost,
  formatHostCount,
  type HostCount,
  hostsAllowed,
} from './program/budgets.ts';
export { type CountedRule, countedRules, countsHosts, groupOf, optionOf, WHOLE_FLEET } from './program/counts.ts';
export {
  coverageOf,
  type HostFacts,
  hostTestMatcher,
  isMadeVia,
  isNamedByVia,
  needsFleet,
  programFor,
  snapshotCoverageOf,
} from './program/coverage.ts';
export { isDuring, localTimeOf } from './program/during.ts';
export { beginsState, isEventTest } from './program/events.ts';
export { definitionsHash, fullHash, hashesDiffer, joinHashes } from './program/hashes.ts';
export { KEPT_PROCESS_FIELDS, keptCollectors, needsWithKeep, warmUpSeconds } from './program/keep.ts';
export { hiddenFrom, missingInstances } from './program/missing-names.ts';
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
} from './program/needs.ts';
export { holds, meetsLevel } from './program/operators.ts';
export {
  GLOB_OPTIONS,
  hasWildcard,
  lineMatcher,
  literalPaths,
  type Matcher,
  matcherFor,
  searchKey,
} from './program/patterns.ts';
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
  programHash,
  type Route,
  type Rule,
  type Ruleset,
  rulesById,
  ruleTitle,
  type Settings,
  type Step,
} from './program/program.ts';
export type { Secret } from './program/secret.ts';
export { combinePatterns, identityOf, type Matches, selectionMatcher } from './program/selection-matcher.ts';
export { type Endpoint, endpointOf, type Protocol, parseServiceName, type Service } from './program/service.ts';
export type { SilenceBlock } from './program/silence-block.ts';
export { readOptionFilter, readSilenceStart } from './program/silence-request.ts';
export { sparedAccountsOf } from './program/spared-accounts.ts';
export { conditionsIn, inSequence } from './program/steps.ts';
export { COMMON_VARIABLES, fillTemplate, optionNameIn, type Template, variablesOf } from './program/template.ts';
export type {
  Average,
  Choose,
  Comparison,
  During,
  HostTest,
  Measure,
  ModeBits,
  Operator,
  Pattern,
  PatternSyntax,
  Selection,
  Test,
  Threshold,
} from './program/test-kinds.ts';
export { measuresGrowth, traitsOf } from './program/test-traits.ts';
export { lacksTop, withTop } from './program/top-processes.ts';
export { formatDuration, isUnit, MIN_PERIOD_SECONDS, parseDuration, units } from './program/units.ts';
export { actionsAfter, type Calls, isRecovery, type Progress, reachesAction, walk } from './program/walk.ts';
export { type Guards, type WatchList, watchListOf } from './program/watch-list.ts';
export type { Expectation, InstanceLine, Scenario, ValuesOverTime } from './scenario/scenario.ts';
