import { LiveMachine, RecentSnapshots, Repairer } from '@sysranger/actions';
import { TroubleReporter } from '@sysranger/bus';
import type { Link } from '@sysranger/bus/nats';
import type { LogPosition } from '@sysranger/collectors';
import { compileProtect, compileRecheck, Evaluator } from '@sysranger/evaluator';
import { FleetNotifier, type fleetStores, Publisher, Standalone } from '@sysranger/fleet';
import { messageVersionOf, programHash } from '@sysranger/grammar';
import { systemClock as clock, MemoryStore, within } from '@sysranger/runtime';
import type { SimulatedHost } from '../world/host.ts';
import { openSimulatedHost } from '../world/source.ts';
import { SimulatedBus } from './bus.ts';
import { type Running, Service } from './service.ts';
import { type Monitor, type Setting, scheduleFor } from './setting.ts';
import { SimulatedJournal, SimulatedStore } from './storage.ts';

// The services are joined as in packages/services/src/roles, with the simulated bus in place of NATS.

interface Fleet extends Setting {
  bus: SimulatedBus;
  stores: ReturnType<typeof fleetStores>;
}

function agentOn(host: SimulatedHost, fleet: Fleet): Service {
  const { kernel, log } = fleet;
  const journal = new SimulatedJournal(kernel);
  const tails = new SimulatedStore<LogPosition>(kernel);

  return new Service(kernel, `the agent on ${host.name}`, host.clock, async (): Promise<Running> => {
    const rules = fleet.rules();
    let hash = programHash(rules);
    const bus = fleet.bus.connect(host.name);
    const ledger = journal.open();
    const troubles = new TroubleReporter(host.name, clock, log);
    const { reportTrouble } = troubles;
    troubles.keepIn(ledger);
    troubles.connect(bus);
    const publisher = new Publisher(bus, { sender: 'agent', mode: 'live' }, true);
    publisher.version = messageVersionOf(rules);
    const repairer: Repairer = new Repairer(rules, {
      bus,
      clock,
      ledger,
      reportTrouble,
      compileProtect,
      compileRecheck,
      mode: 'live',
      recentSnapshots: new RecentSnapshots(),
      resets: new MemoryStore(),
      machine: new LiveMachine(openSimulatedHost(host), clock),
      onReceipt: (receipt) => standalone.onReceipt(receipt),
    });
    const standalone = new Standalone(rules, { host: host.name, clock, log, reportTrouble, repairer, ledger });
    const schedule = scheduleFor(host, fleet, { troubles, tails, extra: ['host'] }, async (observation) => {
      const { snapshot, scan, began } = observation;
      repairer.noteSnapshot(snapshot, scan?.processes, began);
      await Promise.all([publisher.publish(snapshot, hash), standalone.take(snapshot)]);
    });
    schedule.start(rules);
    return {
      async reload(next) {
        await repairer.reload(next);
        await standalone.reload(next);
        hash = programHash(next);
        publisher.version = messageVersionOf(next);
        schedule.start(next);
      },
      async stop() {
        schedule.stop();
        standalone.stop();
        await repairer.stop();
        await within(clock, 5000, Promise.all([standalone.idle(), repairer.idle(), troubles.disconnect()]));
      },
    };
  });
}

function evaluator(name: string, fleet: Fleet): Service {
  const { kernel, log, stores } = fleet;
  return new Service(kernel, name, { offset: 0 }, async () => {
    const bus = fleet.bus.connect();
    return new Evaluator(fleet.rules(), { bus, log, memory: stores.memory, workers: 0, workerFile: '' });
  });
}

/** A standby takes over from the same ledger, so a change of notifier is a crash and a new start. */
function notifier(fleet: Fleet): Service {
  const { kernel, log, stores, transcript } = fleet;
  const journal = new SimulatedJournal(kernel);
  const link = { problem: () => undefined, changes: 0 } as Link;

  return new Service(kernel, 'the notifier', { offset: 0 }, async (): Promise<Running> => {
    const bus = fleet.bus.connect();
    const ledger = journal.open();
    const options = { host: 'notifier', fleet: bus, link, stores, ledger, log, rehearsal: false };
    const service = new FleetNotifier(fleet.rules(), { ...options, ...transcript.outputsOf(ledger) });
    await service.start();
    bus.subscribe('verdicts', (verdict) => {
      service.registry.onVerdict(verdict);
      return service.take(verdict);
    });
    bus.subscribe('troubles', (trouble) => service.receive('troubles', trouble));
    bus.subscribe('outcomes', (outcome) => service.receive('outcomes', outcome));
    return { reload: (next) => service.reload(next), stop: () => service.stop(5000) };
  });
}

export function monitorFleet(setting: Setting): Monitor {
  const { kernel, hosts, silences } = setting;
  const fleet: Fleet = {
    ...setting,
    bus: new SimulatedBus(kernel),
    stores: {
      silences,
      memory: new SimulatedStore(kernel, true),
      resets: new SimulatedStore(kernel),
      hosts: new SimulatedStore(kernel),
    },
  };
  const byRole = {
    agent: hosts.map((host) => agentOn(host, fleet)),
    evaluator: ['the first evaluator', 'the second evaluator'].map((name) => evaluator(name, fleet)),
    notifier: [notifier(fleet)],
  };
  return {
    bus: fleet.bus,
    services: Object.values(byRole).flat(),
    serviceFor: (role, host) => byRole[role][host % byRole[role].length] as Service,
  };
}
