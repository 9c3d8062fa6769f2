import type { Facts } from '@sysranger/protocol';

/** Every release of Alertmanager takes such a name. Those that begin with "__" are reserved. */
const LABEL_NAME = /^(?!__)[a-zA-Z_]\w*$/;

/** Adds a label for each of a host's options. None replaces one of `own`, or another option's. */
export function withOptionLabels(own: Record<string, string>, options: Facts['options']): Record<string, string> {
  const labels = new Map(Object.entries(own));
  const names = Object.keys(options ?? {}).sort();
  const isUsable = (name: string): boolean => LABEL_NAME.test(name) && !Object.hasOwn(own, name);
  // The options whose names need no change come first, so that they keep them.
  for (const name of [...names.filter(isUsable), ...names.filter((one) => !isUsable(one))]) {
    let label = name.replace(/\W/g, '_');
    while (!LABEL_NAME.test(label) || labels.has(label)) label = `option_${label}`;
    // Alertmanager drops a label whose value is empty.
    labels.set(label, options?.[name] || 'true');
  }
  return Object.fromEntries(labels);
}
