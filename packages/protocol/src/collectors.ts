import custom from '../schemas/custom.avsc';
import daemon from '../schemas/daemon.avsc';
import disk from '../schemas/disk.avsc';
import file from '../schemas/file.avsc';
import filesystem from '../schemas/filesystem.avsc';
import fleet from '../schemas/fleet.avsc';
import host from '../schemas/host.avsc';
import network from '../schemas/network.avsc';
import process from '../schemas/process.avsc';
import sensor from '../schemas/sensor.avsc';
import service from '../schemas/service.avsc';
import system from '../schemas/system.avsc';
import unit from '../schemas/unit.avsc';
import user from '../schemas/user.avsc';
import type { CollectorDescription } from './collector-description.ts';
import { type Field, findField, type RecordSchema } from './fields.ts';
import { fullUnitName, shortUnitName, unitTestDefaults } from './systemd-unit.ts';
import type { Instance } from './values.ts';
import { daemonState, serviceState, unitState } from './watched-states.ts';

/** The built-in collectors, in the order in which they are listed to users. */
const builtIn = {
  system: {
    schema: system,
    topOf: 'all processes',
    identity: 'host',
    nameIs: 'host',
    printsFacts: true,
    keptWith: ['usercpu', 'systemcpu', 'iowait', 'steal', 'switches', 'oomkills', 'majorfaults'],
    queryFields: ['name', 'cpu', 'iowait', 'size', 'mem', 'swap', 'loadavg', 'numprocs'],
    consoleCharts: (_, [instance]) => ({ cpu: instance?.cpu, memory: instance?.size }),
  },
  process: {
    schema: process,
    plural: 'processes',
    identity: 'pid',
    nameIs: 'program',
    ownerField: 'user',
    testDefaults: () => ({ pid: 1000, start: 1 }),
    consoleTable: 'processes',
    keptWith: [],
    queryFields: ['pid', 'user', 'cpu', 'size', 'state', 'name', 'cmd'],
  },
  daemon: {
    schema: daemon,
    topOf: 'its processes',
    zeroMeans: 'is not running',
    watchedState: daemonState,
    nameIs: 'program',
    groupsProcessesBy: 'name',
    addsMissing: true,
    unreportedFields: ['pids'],
  },
  user: {
    schema: user,
    topOf: 'its processes',
    nameIs: 'account',
    groupsProcessesBy: 'user',
    ownerField: 'name',
    keptWith: [],
  },
  filesystem: {
    schema: filesystem,
    nameIs: 'path',
    variables: ['fullin'],
    reportsMissing: 'literal names',
    consoleTable: 'filesystems',
    keptWith: [],
  },
  file: {
    schema: file,
    nameIs: 'path',
    nameSyntax: 'glob',
    namedOnly: true,
    ownerField: 'user',
    variables: ['line', 'lines'],
    reportsMissing: 'wildcards',
    unreportedFields: ['lines', 'sought'],
    testDefaults: () => ({ exists: true, lines: '' }),
  },
  service: {
    schema: service,
    zeroMeans: 'is down',
    watchedState: serviceState,
    nameIs: 'address',
    nameSyntax: 'literal',
    namedOnly: true,
    absentKeepsAlertOpen: true,
    testDefaults: ({ up }) => ({ number: typeof up === 'boolean' ? Number(up) : null }),
  },
  host: {
    schema: host,
    identity: 'host',
    nameIs: 'host',
    showsHostIsAlive: true,
    consoleCharts: ({ loadavg, numprocs }) => ({ loadavg, numprocs }),
  },
  unit: {
    schema: unit,
    overridable: true,
    nameIs: 'unit',
    otherNames: ({ name, aliases }) =>
      [name, ...String(aliases ?? '').split(' ')].flatMap((one) =>
        one ? [shortUnitName(String(one)), fullUnitName(String(one))] : [],
      ),
    addsMissing: true,
    undecidedWhile: 'changing',
    watchedState: unitState,
    testDefaults: unitTestDefaults,
    keptWith: [],
  },
  network: {
    schema: network,
    noun: 'network interface',
    overridable: true,
    nameIs: 'device',
    addsMissing: true,
    testDefaults: () => ({ exists: true }),
    keptWith: [],
  },
  disk: { schema: disk, overridable: true, nameIs: 'device', keptWith: [] },
  sensor: { schema: sensor, overridable: true, nameIs: 'device' },
  fleet: {
    schema: fleet,
    noun: 'rule',
    overridable: true,
    nameIs: 'text',
    namedOnly: true,
    countsHosts: true,
    otherNames: ({ name }) => String(name).split('/').slice(1),
    testDefaults: () => ({ unknown: 0 }),
  },
} satisfies Record<string, CollectorDescription>;

/** This describes every collector that a rules file defines. */
const customDescription: CollectorDescription = { schema: custom, nameIs: 'text', ownerField: 'user' };

export type BuiltIn = keyof typeof builtIn;
export const collectorNames = Object.keys(builtIn) as BuiltIn[];

/**
 * The name of a built-in collector, or of one that the rules define. Unlike plain `string`, `string & {}` lets an
 * editor still suggest the built-in names.
 */
export type CollectorName = BuiltIn | (string & {});
/** All custom collectors are of one kind. */
export type CollectorKind = BuiltIn | 'custom';
export const collectorKinds: CollectorKind[] = [...collectorNames, 'custom'];

export function isBuiltIn(name: string): name is BuiltIn {
  return Object.hasOwn(builtIn, name);
}

export function isCollectorName(name: string): boolean {
  return /^[a-z][a-z\d_-]{0,63}$/.test(name);
}

/**
 * `siteCollectors` are those that the rules define. Where a site may have overridden a built-in collector, give the
 * functions below this kind in place of the name.
 */
export function kindOf(collector: CollectorName, siteCollectors?: { has(name: string): boolean }): CollectorKind {
  return isBuiltIn(collector) && !siteCollectors?.has(collector) ? collector : 'custom';
}

/** The kind whose schema the collector's instances have on the bus and in an Avro recording. */
export function encodedKindOf(collector: CollectorName): CollectorKind {
  return isEncodedAsMap(collector) ? 'custom' : kindOf(collector);
}

/** Whether its instances are encoded as a name and a map of fields, and not by a schema of their own. */
export function isEncodedAsMap(collector: CollectorName): boolean {
  return !isBuiltIn(collector) || descriptionOf(collector).overridable === true;
}

/** For code that has no rules to ask. A built-in collector's instances have all its fields, and no others. */
export function kindOfSnapshot({
  collector,
  instances,
}: {
  collector: CollectorName;
  instances: Instance[];
}): CollectorKind {
  const { overridable, schema } = descriptionOf(collector);
  const fits = (instance: Instance): boolean =>
    Object.keys(instance).length === schema.fields.length && schema.fields.every(({ name }) => name in instance);
  return overridable && !instances.every(fits) ? 'custom' : kindOf(collector);
}

export function descriptionOf(collector: CollectorName): CollectorDescription {
  return isBuiltIn(collector) ? builtIn[collector] : customDescription;
}

export function collectorsWhere(wanted: (description: CollectorDescription) => unknown): CollectorKind[] {
  return collectorKinds.filter((kind) => wanted(descriptionOf(kind)));
}

export function collectorsWithField(name: string): CollectorKind[] {
  return collectorsWhere(({ schema }) => findField(schema, name));
}

/** Whether each of the collector's instances is one process. */
export function listsProcesses(collector: CollectorName): boolean {
  return descriptionOf(collector).identity === 'pid';
}

/** Whether its instances are processes or groups of them, which a repair can signal or renice. */
export function hasProcesses(collector: CollectorName): boolean {
  return listsProcesses(collector) || descriptionOf(collector).groupsProcessesBy !== undefined;
}

export function schemaOf(collector: CollectorName): RecordSchema {
  return descriptionOf(collector).schema;
}

/** A custom collector may have any field, of any type. */
export function fieldOf(collector: CollectorName, name: string): Field | undefined {
  if (isBuiltIn(collector) || name === 'name') return findField(schemaOf(collector), name);
  return { name, type: ['null'], kind: 'any', doc: '' };
}

/** The fields of an instance, in the order in which they are shown. */
export function fieldsOf(collector: CollectorName, instance: object): Field[] {
  if (isBuiltIn(collector)) return schemaOf(collector).fields;
  return [...new Set(['name', ...Object.keys(instance)])].flatMap((name) => fieldOf(collector, name) ?? []);
}
