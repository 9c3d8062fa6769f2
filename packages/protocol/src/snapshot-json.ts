import {
  type BuiltIn,
  collectorNames,
  descriptionOf,
  fieldsOf,
  isBuiltIn,
  isCollectorName,
  kindOf,
  kindOfSnapshot,
  listsProcesses,
  schemaOf,
} from './collectors.ts';
import { type Field, factsSchema, findField, type RecordSchema } from './fields.ts';
import { MAX_EPOCH_SECONDS, parseTime, utcOffsetOf } from './parse-time.ts';
import { jsonLine } from './printable.ts';
import { instanceKey, MAX_INSTANCES, type Snapshot } from './snapshot.ts';
import { InputError, isoTime, shorten } from './text.ts';
import type { Instance } from './values.ts';

/** A line may have `"version": 1`. A line without a version is version 1, in later releases too. */
const VERSION = 1;
const TOP_LEVEL_KEYS = new Set(['version', 'at', 'host', 'collector', 'custom', 'every', 'facts', 'instances']);

type JsonObject = Record<string, unknown>;

function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isMapOf(test: (value: unknown) => boolean): (value: unknown) => boolean {
  return (value) => isObject(value) && Object.values(value).every(test);
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isFlag = (value: unknown): boolean => typeof value === 'boolean';

const validators: Record<Field['kind'], [fits: (value: unknown) => boolean, expected: string]> = {
  text: [isText, 'a string'],
  flag: [isFlag, 'true or false'],
  // avsc encodes a long exactly only within ±2^52.
  id: [(value) => Number.isInteger(value) && Math.abs(value as number) < 2 ** 52, 'a whole number'],
  count: [Number.isFinite, 'a number'],
  percent: [Number.isFinite, 'a number'],
  size: [Number.isFinite, 'a number of bytes'],
  duration: [Number.isFinite, 'a number of seconds'],
  any: [(value) => isText(value) || isFlag(value) || Number.isFinite(value), 'a string, a number, true or false'],
  options: [isMapOf(isText), 'an object of strings'],
  tests: [isMapOf((value) => value === null || isFlag(value)), 'an object of true, false or null'],
};

function wrongValue(place: string, expected: string, value: unknown): InputError {
  const found = value === undefined ? 'is missing' : `is ${shorten(JSON.stringify(value), 60)}`;
  return new InputError(`${place} ${found}, but must be ${expected}`);
}

function readRecord(
  schema: Pick<RecordSchema, 'fields'>,
  given: unknown,
  place: string,
  ignored: Set<string>,
): JsonObject {
  if (!isObject(given)) throw wrongValue(place, 'an object', given);
  const json = lowerKeys(given, place);
  const record: JsonObject = {};
  for (const { name, synonym, kind, type } of schema.fields) {
    const value = json[name] ?? (synonym ? json[synonym] : undefined);
    const [fits, expected] = validators[kind];
    const optional = Array.isArray(type);
    if (value == null ? !optional : !fits(value)) throw wrongValue(`${place}.${name}`, expected, value);
    record[name] = value ?? null;
  }
  for (const name in json) if (!(name in record) && !findField(schema, name)) ignored.add(name);
  return record;
}

/** For each built-in collector: an instance whose fields are all null, and a validator for each field. */
const fastReaderCache = new Map<string, { blank: JsonObject; tests: Map<string, (value: unknown) => boolean> }>();

/**
 * A reader for the usual instance, which has only valid values under their exact field names. It takes a tenth of the
 * time of `readInstance`, and returns undefined for any instance that needs that slower path.
 */
function fastReader(collector: BuiltIn): (json: unknown) => Instance | undefined {
  const { fields } = schemaOf(collector);
  const { blank, tests } = fastReaderCache.get(collector) ?? {
    // V8 stores the properties of an object from JSON.parse inline, which makes the object quick to copy.
    blank: JSON.parse(JSON.stringify(Object.fromEntries(fields.map(({ name }) => [name, null])))),
    tests: new Map(fields.map(({ name, kind }) => [name, validators[kind][0]])),
  };
  fastReaderCache.set(collector, { blank, tests });
  const required = fields.filter(({ type }) => !Array.isArray(type)).map(({ name }) => name);
  return (json) => {
    if (!isObject(json)) return undefined;
    for (const name of required) if (json[name] == null) return undefined;
    for (const name in json) {
      const fits = tests.get(name);
      if (!fits || (json[name] !== null && !fits(json[name]))) return undefined;
    }
    return { ...blank, ...json } as Instance;
  };
}

function refuseDuplicates(snapshot: Snapshot): void {
  const { collector, instances } = snapshot;
  const pidIncreases = ({ pid }: Instance, i: number): boolean =>
    Number(pid) > Number(instances[i - 1]?.pid ?? -Infinity);
  if (listsProcesses(collector) && instances.every(pidIncreases)) return;
  const keys = new Set<string>();
  const index = instances.findIndex((instance) => keys.size === keys.add(instanceKey(snapshot, instance)).size);
  if (index >= 0) throw new InputError(`instances[${index}] repeats an earlier instance of this snapshot`);
}

function readInstance(collector: string, json: unknown, place: string, ignored: Set<string>): Instance {
  if (isBuiltIn(collector) || !isObject(json)) return readRecord(schemaOf(collector), json, place, ignored) as Instance;
  return readRecord({ fields: fieldsOf(collector, lowerKeys(json, place)) }, json, place, ignored) as Instance;
}

/** Undoes what a word processor does to JSON: curly quotes round strings, and no-break spaces between them. */
function parseLeniently(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch (error) {
    const straight = line.replace(/"(?:[^"\\]|\\.)*"|[“”]([^“”"]*)[“”]|\u00a0/g, (whole, text) => {
      if (whole === '\u00a0') return ' ';
      return text === undefined ? whole : `"${text}"`;
    });
    if (straight === line) throw error;
    return JSON.parse(straight);
  }
}

/** Keys are case-insensitive, so two that differ only in case are ambiguous and are refused. */
function lowerKeys(json: JsonObject, place: string): JsonObject {
  let isLower = true;
  for (const key in json) isLower &&= key === key.toLowerCase();
  if (isLower) return json;
  const lowered = Object.fromEntries(Object.entries(json).map(([name, value]) => [name.toLowerCase(), value]));
  if (Object.keys(lowered).length < Object.keys(json).length)
    throw new InputError(`${place} has two keys that differ only in case`);
  return lowered;
}

function parseObject(line: string): JsonObject {
  let json: unknown;
  try {
    json = parseLeniently(line);
  } catch (error) {
    throw new InputError(`this is not JSON (${(error as Error).message}); a recording has one whole snapshot a line`);
  }
  if (!isObject(json)) throw wrongValue('the line', 'a JSON object', json);
  return lowerKeys(json, 'the line');
}

/**
 * Reads one line of a recording. Names that mean nothing to this release are added to `ignored`. A collector that is
 * not built in must be marked as custom, or be among `customs`, so that a misspelt one is not taken for the site's own.
 */
export function parseSnapshot(
  line: string,
  ignored: Set<string> = new Set(),
  customs: readonly string[] = [],
): Snapshot {
  const json = parseObject(line);
  const { version = VERSION, host, collector, every = null, instances } = json;
  if (version !== VERSION) {
    throw new InputError(`this snapshot has version ${JSON.stringify(version)}, and this release reads ${VERSION}`);
  }
  const at = parseTime(json.at);
  if (at === undefined || at < 0)
    throw wrongValue('"at"', 'a time with its zone (2026-01-05T10:00:00Z) or epoch seconds', json.at);
  if (!isText(host) || !host) throw wrongValue('"host"', 'a host name', host);
  const name = isText(collector) ? collector.toLowerCase() : '';
  const known = [...collectorNames, ...customs];
  if (json.custom === true ? !isCollectorName(name) : !known.includes(name))
    throw wrongValue('"collector"', `one of ${known.join(', ')}`, collector);
  if (every !== null && !(typeof every === 'number' && every > 0 && every < MAX_EPOCH_SECONDS))
    throw wrongValue('"every"', 'seconds above 0', every);
  if (!Array.isArray(instances)) throw wrongValue('"instances"', 'an array', instances);
  if (instances.length > MAX_INSTANCES)
    throw new InputError(`this snapshot has more than the limit of ${MAX_INSTANCES} instances`);
  for (const key in json) if (!TOP_LEVEL_KEYS.has(key)) ignored.add(key);

  const facts = readRecord(factsSchema, json.facts ?? {}, 'facts', ignored);
  if (!(isObject(json.facts) && 'utcoffset' in lowerKeys(json.facts, 'facts'))) facts.utcoffset = utcOffsetOf(json.at);
  const isSiteOwn = descriptionOf(name).overridable && (json.custom === true || customs.includes(name));
  const kind = isSiteOwn ? 'custom' : kindOf(name);
  const readFast = isBuiltIn(kind) ? fastReader(kind) : undefined;
  const read = instances.map((item, i) => readFast?.(item) ?? readInstance(kind, item, `instances[${i}]`, ignored));
  const snapshot: Snapshot = { at, host, collector: name, every, facts, instances: read };
  refuseDuplicates(snapshot);
  return snapshot;
}

function inSchemaOrder(fields: Field[], record: object): JsonObject {
  return Object.fromEntries(fields.map(({ name }) => [name, (record as JsonObject)[name] ?? null]));
}

export function formatSnapshot({ at, host, collector, every, facts, instances }: Snapshot): string {
  const kind = kindOfSnapshot({ collector, instances });
  return jsonLine({
    at: isoTime(at),
    host,
    collector,
    custom: isBuiltIn(kind) ? undefined : true,
    every: every ?? undefined,
    facts: inSchemaOrder(factsSchema.fields, facts),
    instances: instances.map((instance) => inSchemaOrder(fieldsOf(kind, instance), instance)),
  });
}
