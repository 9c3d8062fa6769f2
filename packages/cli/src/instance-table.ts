import { formatValue } from '@sysranger/actions';
import { isUnit } from '@sysranger/grammar';
import { type CollectorKind, type Field, fieldsOf, type Instance, isBuiltIn } from '@sysranger/protocol';
import type { Column } from './table.ts';

/** Fields that only --json prints, and the table leaves out. */
const JSON_ONLY_FIELDS = new Set([
  'top',
  'start',
  'uid',
  'gid',
  'kernel',
  'boot',
  'options',
  'tests',
  'utcoffset',
  'sought',
  'cut',
  'failing',
  'throttles',
]);

/** Fields that get a column only if they were collected. Most of them are collected only when a rule uses them. */
const OPTIONAL_FIELDS = new Set([
  'exe',
  'cgroup',
  'fds',
  'digest',
  'lines',
  'status',
  'expires',
  'pids',
  'aliases',
  'groups',
  'error',
  'modified',
]);

/** A command line is long, so it goes last. */
export function withCommandLast(fields: Field[]): Field[] {
  return fields.toSorted((a, b) => Number(a.name === 'cmd') - Number(b.name === 'cmd'));
}

/** The fields that a table of these instances has columns for, followed by those of `facts`. */
export function shownFields(collector: CollectorKind, instances: Instance[], facts: Field[] = []): Field[] {
  const own = withCommandLast(fieldsOf(collector, Object.assign({}, ...instances)));
  const isShown = ({ name }: Field): boolean =>
    !isBuiltIn(collector) ||
    (!JSON_ONLY_FIELDS.has(name) && (!OPTIONAL_FIELDS.has(name) || instances.some((one) => one[name] != null)));
  return [...own, ...facts].filter(isShown);
}

export function columnOf({ name, kind }: Field): Column {
  return { title: name, numeric: isUnit(kind) || kind === 'id' };
}

export function cellsOf(fields: Field[], values: Record<string, unknown>): string[] {
  return fields.map(({ name, kind }) => (values[name] == null ? '?' : formatValue(kind, values[name])));
}
