import { ask } from '../support/console.ts';

/**
 * The path and type of each value in some JSON documents, such as "alerts[].line: number". The type is left out where
 * the value is always null, and where `varying` matches the path because the value is null on some machines.
 */
export function keysOf(documents, varying?: RegExp) {
  const names = new Set<string>();
  const visit = (value, path) => {
    const type = Array.isArray(value) ? 'array' : typeof value;
    if (path) names.add(value === null || varying?.test(path) ? path : `${path}: ${type}`);
    if (type === 'array') for (const item of value) visit(item, `${path}[]`);
    else if (type === 'object' && value)
      for (const [key, item] of Object.entries(value)) visit(item, path ? `${path}.${key}` : key);
  };
  for (const document of documents) visit(document, '');
  const all = [...names];
  return all.filter((name) => !all.some((other) => other.startsWith(`${name}: `)));
}

/** Each metric with its type, as in "sysranger_healthy: gauge", and with each label, as in "…_total{rule}". */
export async function metricsOf(url) {
  const { text } = await ask(`${url}/metrics`);
  const types = Array.from(text.matchAll(/^# TYPE (\w+) (\w+)$/gm), ([, name, type]) => `${name}: ${type}`);
  const labels = [...text.matchAll(/^(\w+)\{(.*)\} /gm)].flatMap(([, name, pairs]) =>
    Array.from(pairs.matchAll(/(\w+)="(?:[^"\\]|\\.)*"/g), ([, label]) => `${name}{${label}}`),
  );
  return [...types, ...labels];
}

/** The status with which each of these paths answers, as in "GET /healthz: 200". */
export function routesOf(url, paths) {
  return Promise.all(paths.map(async (path) => `GET ${path}: ${(await ask(url + path)).status}`));
}
