export { ackOf, storeAcks, takeBackAcks } from './acks.ts';
export { customText, formatRecord } from './format-record.ts';
export { HISTORY_LOGS, historyLines, parseHistory, readHistory, writeHistory } from './history.ts';
export { describeInstance, formatValue } from './notify/action-context.ts';
export { createSender, describeDestination } from './notify/channels/index.ts';
export {
  loadedRules,
  openAlerts,
  reportedTroubles,
  rulesInUse,
  stoppedRules,
  waitingNotices,
  watchListIn,
} from './notify/inspect.ts';
export type { Destination, Notice, OutgoingMessage } from './notify/notice.ts';
export { Notifier, type NotifierOptions } from './notify/notifier.ts';
export { htmlOf } from './notify/report/html.ts';
export { openTroubles, type ReportedTrouble } from './notify/troubles.ts';
export { testNotices, tryContactSecrets, tryMailRoute } from './notify/try-routes.ts';
export { newOperatorEvents } from './operator-events.ts';
export {
  type ActionRecord,
  belongsToAlert,
  EVENT_NAMES,
  type HistoryRecord,
  isActionRecord,
  isOperation,
} from './records.ts';
export { LiveMachine } from './repair/live-machine.ts';
export type { Candidate, Machine } from './repair/machine.ts';
export { PretendMachine, type ProcessLookup } from './repair/pretend-machine.ts';
export { RecentSnapshots } from './repair/recent-snapshots.ts';
export type { StandaloneEntry } from './repair/repair-journal.ts';
export { Repairer } from './repair/repairer.ts';
export { isReset, NO_RULE, type Reset, resetsOf } from './repair/resets.ts';
export { Throttles } from './repair/throttles.ts';
export { recordOfEvent, ServiceEvents } from './service-events.ts';
export {
  activeSilences,
  addSilence,
  asSelectable,
  compileSelector,
  endSilence,
  isSilence,
  type Selector,
  type Silence,
  silencerOf,
  silencesOn,
} from './silences.ts';
