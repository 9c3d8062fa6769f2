import type { Silence } from '@sysranger/actions';
import type { TroubleReporter } from '@sysranger/bus';
import { type LogPosition, type Observation, Observer, Schedule } from '@sysranger/collectors';
import type { Program as Rules } from '@sysranger/grammar';
import { endTrouble, type Log, type Store, systemClock } from '@sysranger/runtime';
import type { Kernel } from '../kernel/kernel.ts';
import type { Role } from '../story/story.ts';
import type { Transcript } from '../transcript.ts';
import type { SimulatedHost } from '../world/host.ts';
import { openSimulatedHost } from '../world/source.ts';
import type { SimulatedBus } from './bus.ts';
import type { Service } from './service.ts';
import type { SimulatedStore } from './storage.ts';

/** What all the services of one run share. */
export interface Setting {
  kernel: Kernel;
  hosts: SimulatedHost[];
  transcript: Transcript;
  silences: SimulatedStore<Silence>;
  log: Log;
  /** The rules file as it is now. */
  rules(): Rules;
}

export interface Monitor {
  services: Service[];
  serviceFor(role: Role, host: number): Service;
  /** Only a fleet has one. */
  bus?: SimulatedBus;
}

/** The real collectors, on a simulated host. The transcript learns when each snapshot was taken, but not what it held. */
export function scheduleFor(
  host: SimulatedHost,
  { kernel, transcript, log }: Setting,
  parts: { troubles: TroubleReporter; tails: Store<LogPosition>; extra?: string[] },
  deliver: (observation: Observation) => Promise<void>,
): Schedule {
  const { troubles, tails, extra } = parts;
  const observer = new Observer({ ...openSimulatedHost(host), hostName: host.name, clock: systemClock, tails }, log);
  const beginCycle = observer.beginCycle.bind(observer);
  const began = new WeakMap<Observation, number>();
  observer.beginCycle = (...cycle) => {
    const observe = beginCycle(...cycle);
    const from = kernel.now;
    return async (...request) => {
      const observation = await observe(...request);
      began.set(observation, from);
      return observation;
    };
  };
  return new Schedule({
    observer,
    extra,
    // Nothing is stored, but the collectors that `keep` adds do run, and must not change what any rule does.
    keeper: { keep: () => {}, onFailure: () => {} },
    clock: systemClock,
    reportTrouble: troubles.reportTrouble,
    endTrouble: (topic) => endTrouble(troubles.reportTrouble, topic),
    deliver(observation) {
      transcript.noteSnapshot(observation.snapshot, began.get(observation) ?? kernel.now);
      return deliver(observation);
    },
  });
}
