import type { HistoryRecord } from '@sysranger/actions';
import type { Program, Scenario } from '@sysranger/grammar';
import { Rehearsal, type RehearsalOptions, type ReplayStep, withHostsKnown } from '@sysranger/pipeline';
import type { Recorded } from '@sysranger/protocol';
import { snapshotsOf } from './scenario-snapshots.ts';

function* recordingOf(scenario: Scenario): Generator<Recorded> {
  for (const snapshot of snapshotsOf(scenario)) yield { snapshot };
}

/** Plays a `Test` block through the same pipeline as a replay. Returns the records that follow its last snapshot. */
export async function playScenario(
  program: Program,
  scenario: Scenario,
  onStep: (step: ReplayStep) => void,
  watchers: Pick<RehearsalOptions, 'traced' | 'onPretendedMessage' | 'onCount'> = {},
): Promise<HistoryRecord[]> {
  const { rulesets, failing } = scenario;
  const chosen = program.rulesets.filter(({ name }) => rulesets.length === 0 || rulesets.includes(name.toLowerCase()));
  const log = { info() {}, warn() {} };
  const rehearsal = new Rehearsal({ ...program, rulesets: chosen }, { log, workers: 0, failing, ...watchers });
  for await (const recorded of withHostsKnown(recordingOf(scenario), [rehearsal]))
    onStep(await rehearsal.play(recorded));
  return rehearsal.end();
}
