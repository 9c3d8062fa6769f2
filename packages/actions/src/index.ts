export { Decider } from './decide/decider.ts';
export { createSender, describeDestination } from './deliver/channels/index.ts';
export { Deliverer } from './deliver/deliverer.ts';
export { openTroubles, type ReportedTrouble } from './deliver/troubles.ts';
export { testNotices, tryContactSecrets, tryMailRoute } from './deliver/try-routes.ts';
export { Committer } from './history/committer.ts';
export { HISTORY_LOGS, historyLines, parseHistory, readHistory, writeHistory } from './history/history.ts';
export {
  type ActionRecord,
  belongsToAlert,
  EVENT_NAMES,
  type HistoryRecord,
  isActionRecord,
  isOperation,
} from './history/records.ts';
export { recordOfEvent, ServiceEvents } from './history/service-events.ts';
export {
  fleetStops,
  loadedRules,
  openAlerts,
  reportedTroubles,
  rulesInUse,
  stoppedRules,
  turnsInUse,
  waitingNotices,
  watchListIn,
} from './inspect.ts';
export { describeStop } from './model/budgets.ts';
export { listHosts } from './model/host-list.ts';
export { type HostWatch, type LastHeard, LocalWatch } from './model/host-watch.ts';
export type { Destination, Notice, OutgoingMessage } from './model/notice.ts';
export { discardNotices } from './model/notice-sink.ts';
export { Notifier, type NotifierOptions } from './notifier.ts';
export { ackOf, storeAcks, takeBackAcks } from './operator/acks.ts';
export { newOperatorEvents } from './operator/operator-events.ts';
export { isReset, NO_RULE, type Reset, resetsOf } from './operator/resets.ts';
export { asSelectable, compileSelector } from './operator/selectable.ts';
export { hasOptions } from './operator/silence-terms.ts';
export {
  activeSilences,
  addSilence,
  endSilence,
  isSilence,
  type Selector,
  type Silence,
  silenceFromReceipt,
  silenceInReceipt,
  silencerOf,
  silencesOn,
} from './operator/silences.ts';
export { LiveMachine } from './repair/live-machine.ts';
export type { Candidate, Machine } from './repair/machine.ts';
export { PretendMachine, type ProcessLookup } from './repair/pretend-machine.ts';
export { RecentSnapshots } from './repair/recent-snapshots.ts';
export type { StandaloneEntry } from './repair/repair-journal.ts';
export { Repairer } from './repair/repairer.ts';
export { Throttles } from './repair/throttles.ts';
export { describeInstance, formatValue } from './report/action-context.ts';
export { customText, formatRecord } from './report/format-record.ts';
export { htmlOf } from './report/html.ts';
export { shownSilences, silencedAlerts } from './shown-silences.ts';
