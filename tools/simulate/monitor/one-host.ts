import { LiveMachine } from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import { Pipeline, type State } from '@sysranger/pipeline';
import { systemClock as clock } from '@sysranger/runtime';
import type { SimulatedHost } from '../world/host.ts';
import { openSimulatedHost } from '../world/source.ts';
import { type Running, Service } from './service.ts';
import { type Monitor, type Setting, scheduleFor } from './setting.ts';
import { SimulatedJournal, SimulatedStore } from './storage.ts';

/** As `sysranger run` has it. */
export function monitorOneHost(setting: Setting, host: SimulatedHost): Monitor {
  const { kernel, transcript, silences, log } = setting;
  const stores: Omit<State, 'notices' | 'repairs'> = {
    silences,
    memory: new SimulatedStore(kernel),
    resets: new SimulatedStore(kernel),
    tails: new SimulatedStore(kernel),
    hosts: new SimulatedStore(kernel),
  };
  const notices = new SimulatedJournal(kernel);
  const repairs = new SimulatedJournal(kernel);

  async function launch(): Promise<Running> {
    const rules = setting.rules();
    const state = { ...stores, notices: notices.open(), repairs: repairs.open() };
    const troubles = new TroubleReporter(host.name, clock, log);
    troubles.keepIn(state.repairs);
    const pipeline = new Pipeline(rules, {
      host: host.name,
      clock,
      log,
      state,
      troubles,
      workers: 0,
      machine: () => new LiveMachine(openSimulatedHost(host), clock),
      ...transcript.outputsOf(state.notices),
    });
    await pipeline.start();
    const schedule = scheduleFor(host, setting, { troubles, tails: state.tails }, ({ snapshot, scan, began }) =>
      pipeline.feed(snapshot, scan?.processes, began),
    );
    schedule.start(rules);
    return {
      async reload(next) {
        await pipeline.reload(next);
        schedule.start(next);
      },
      stop() {
        schedule.stop();
        return pipeline.stop({ repairs: 5000, messages: 5000 });
      },
    };
  }

  const service = new Service(kernel, 'the monitor', host.clock, launch);
  return { services: [service], serviceFor: () => service };
}
