import {
  boundedTypes,
  collectorKinds,
  encodedKindOf,
  factsSchema,
  fromAvro,
  headingOf,
  type Instance,
  isEncodedAsMap,
  type Recorded,
  schemaOf,
  toAvro,
} from '@sysranger/protocol';
import avro from 'avsc';

/** A file carries its own schema, so a new field or collector needs no new version. Any other change does. */
export const VERSION = 1;
export const VERSION_KEY = 'sysranger.version';

const instancesFieldOf = (collector: string): string => `${encodedKindOf(collector)}_instances`;

/** Each collector has an array of its own, and all but one are empty: other tools read that more easily than a union. */
export const recordSchema = {
  type: 'record',
  name: 'sysranger.Snapshot',
  fields: [
    { name: 'host', type: 'string' },
    { name: 'collector', type: 'string' },
    { name: 'at', type: 'long', doc: 'milliseconds since the epoch, by the clock of the host' },
    { name: 'heard', type: ['null', 'long'], default: null, doc: 'the same, by the clock of the bus' },
    { name: 'every', type: ['null', 'double'], default: null, doc: 'seconds to the next snapshot' },
    { name: 'context', type: 'boolean', default: false, doc: 'only the processes behind the next daemons and users' },
    {
      name: 'monitor',
      type: { type: 'array', items: 'long' },
      default: [],
      doc: 'pids: the monitor and its ancestors',
    },
    { name: 'facts', type: factsSchema },
    ...collectorKinds
      .filter((kind) => encodedKindOf(kind) === kind)
      .map((name) => ({
        name: instancesFieldOf(name),
        type: { type: 'array', items: schemaOf(name) },
        default: [],
      })),
  ],
};

type Row = Omit<Recorded, 'snapshot'> & Omit<Recorded['snapshot'], 'instances'>;

export function compile(schema: unknown): avro.Type {
  return avro.Type.forSchema(schema as avro.Schema, boundedTypes());
}

export function toRow({ snapshot, ...rest }: Recorded): Row {
  const { collector, instances } = snapshot;
  return {
    ...rest,
    ...headingOf(snapshot),
    [instancesFieldOf(collector)]: instances.map((one) => toAvro(collector, one)),
  };
}

export function fromRow(row: Row): Recorded {
  const { collector, heard, context, monitor } = row;
  const records = (row as unknown as Record<string, object[]>)[instancesFieldOf(collector)] ?? [];
  const instances = isEncodedAsMap(collector)
    ? records.map((one) => fromAvro(collector, one))
    : (records as Instance[]);
  return {
    snapshot: { ...headingOf(row), instances },
    heard,
    context,
    monitor,
  };
}
