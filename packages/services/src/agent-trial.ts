import type { HistoryRecord, LiveMachine } from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import type { Observation } from '@sysranger/collectors';
import { countsHosts, type Program } from '@sysranger/grammar';
import { emptyState, Rehearsal } from '@sysranger/pipeline';
import type { Clock, Log } from '@sysranger/runtime';
import { recordingConverter } from './recording-converter.ts';

/** What `agent --dry-run` does with its own rules, which need not be the fleet's. */
export interface AgentTrial {
  take(observation: Observation): Promise<void>;
  reload(program: Program): Promise<void>;
  stop(): Promise<void>;
}

/** A count of one host would say nothing of the fleet. */
const withoutCounts = (program: Program): Program => ({
  ...program,
  rulesets: program.rulesets.filter((ruleset) => !countsHosts(ruleset)),
});

export async function startAgentTrial(
  program: Program,
  { host, clock, machine, log }: { host: string; clock: Clock; machine: LiveMachine; log: Log },
  onRecords: (records: HistoryRecord[]) => void,
): Promise<AgentTrial> {
  const troubles = new TroubleReporter(host, clock, log);
  const live = { host, troubles, state: emptyState(), now: clock.now(), find: machine.findWithDetails };
  const rehearsal = new Rehearsal(withoutCounts(program), { log, workers: 0, live });
  const toRecorded = await recordingConverter(machine);
  return {
    async take(observation) {
      for (const step of await Promise.all(toRecorded(observation).map((one) => rehearsal.play(one))))
        onRecords(step.records);
    },
    reload: (next) => rehearsal.reload(withoutCounts(next)),
    stop: async () => onRecords(await rehearsal.end()),
  };
}
