import { deriveId, shorten, type Value } from '@sysranger/protocol';

// See "Exposition formats" in the Prometheus documentation, and the OpenMetrics specification.

/** A longer name is cut, and ends with a hash of the whole so that it stays unique. */
const MAX_NAME_LENGTH = 900;
const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const METRIC = /[a-z_:][\w:]*/iy;
/** A label, or a metric's name in quotes, with the comma or the brace after it. */
const ITEM = new RegExp(String.raw`\s*(?:([a-z_]\w*)|${QUOTED})\s*(?:=\s*${QUOTED}\s*)?(?:,|(?=\}))`, 'iy');
const NUMBER = String.raw`[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?|nan)`;
/** The value, and then maybe a timestamp and an exemplar. */
const REST = new RegExp(String.raw`^\s*(${NUMBER})(?:\s+${NUMBER})?(?:\s+#.*)?$`, 'is');

interface Sample {
  metric: string;
  labels: [name: string, value: string][];
  value: number | null;
}

const unescaped = (text: string): string => text.replace(/\\([\\"n])/g, (_, one) => (one === 'n' ? '\n' : one));

function matchAt(pattern: RegExp, line: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(line);
}

function parseSample(line: string): Sample | undefined {
  let metric = matchAt(METRIC, line, 0)?.[0];
  let at = metric?.length ?? 0;
  const labels: Sample['labels'] = [];
  const opening = matchAt(/\s*\{/y, line, at);
  if (opening) {
    at += opening[0].length;
    for (let item = matchAt(ITEM, line, at); item; item = matchAt(ITEM, line, at)) {
      const [whole, bare, quoted = '', value] = item;
      const name = bare ?? unescaped(quoted);
      at += whole.length;
      if (value === undefined && (bare || metric)) return undefined;
      if (value === undefined || name === '__name__') metric = value === undefined ? name : unescaped(value);
      else if (value !== '') labels.push([name, unescaped(value)]);
    }
    const closing = matchAt(/\s*\}/y, line, at);
    if (!closing) return undefined;
    at += closing[0].length;
  } else if (!/\s/.test(line.charAt(at))) return undefined;
  const [, number] = REST.exec(line.slice(at)) ?? [];
  if (!metric || number === undefined) return undefined;
  return {
    metric,
    labels: labels.sort(([a], [b]) => (a < b ? -1 : 1)),
    value: Number.isFinite(Number(number)) ? Number(number) : null,
  };
}

function nameOf(labels: Sample['labels']): string {
  const name = labels.map(([key, value]) => `${key}=${value.replace(/[,\\]/g, '\\$&')}`).join(',');
  return name.length > MAX_NAME_LENGTH ? `${name.slice(0, MAX_NAME_LENGTH)}… ${deriveId(name).slice(0, 12)}` : name;
}

/** One instance for each set of labels, named by them, with those labels and its metrics as fields. */
export function parsePrometheusOutput(
  text: string,
  unlabelled: string,
  onBadLine: (why: string) => void,
): Record<string, Value>[] {
  const instances = new Map<string, { labels: Sample['labels']; metrics: Map<string, Value> }>();
  for (const [index, whole] of text.split('\n').entries()) {
    const line = whole.trim();
    if (!line || line.startsWith('#')) continue;
    const sample = parseSample(line);
    if (!sample) {
      onBadLine(`line ${index + 1} of its output is not a Prometheus sample: ${shorten(line, 80)}`);
      continue;
    }
    const { labels, metric, value } = sample;
    const name = nameOf(labels) || unlabelled;
    const instance = instances.get(name) ?? { labels, metrics: new Map() };
    instance.metrics.set(metric.toLowerCase() === 'name' ? 'metric_name' : metric, value);
    instances.set(name, instance);
  }
  return Array.from(instances, ([name, { labels, metrics }]) => {
    const isTaken = (key: string): boolean => key.toLowerCase() === 'name' || metrics.has(key);
    return {
      ...Object.fromEntries([
        ...labels.map(([key, value]) => [isTaken(key) ? `label_${key}` : key, value]),
        ...metrics,
      ]),
      name,
    };
  });
}
