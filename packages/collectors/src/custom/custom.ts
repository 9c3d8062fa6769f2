import { fileURLToPath } from 'node:url';
import type { CustomCollector } from '@sysranger/grammar';
import { type CommandResult, plainEnvironment, requireTrusted, runCommand, runSiteProgram } from '@sysranger/host';
import { errorText, type Instance, plural, shorten, type Value } from '@sysranger/protocol';
import type { Collector, Request } from '../collector.ts';
import { parseJsonOutput } from './json.ts';
import { NAGIOS_STATES, parseNagiosOutput } from './nagios.ts';
import { parsePrometheusOutput } from './prometheus.ts';

/** The build puts it beside this file. */
const MODULE_HOST = fileURLToPath(new URL('module-host.js', import.meta.url));
const MODULE_HEAP_MIB = 256;
const MAX_OUTPUT_BYTES = 4 * 2 ** 20;
const MAX_INSTANCES = 10_000;
const MAX_FIELDS = 5000;
const MAX_TEXT_LENGTH = 1000;
/** An instance must fit in a bus message, together with the other instances of its bucket. */
const MAX_INSTANCE_LENGTH = 400_000;

function run(
  definition: CustomCollector,
  name: string,
  host: string,
  path: string | undefined,
): Promise<CommandResult> {
  const options = { timeout: definition.timeout * 1000, maxOutput: MAX_OUTPUT_BYTES, confined: true };
  if ('command' in definition) return runSiteProgram(definition.command, path, options);
  requireTrusted(definition.module);
  const node = [process.execPath, `--max-old-space-size=${MODULE_HEAP_MIB}`, MODULE_HOST];
  return runCommand([...node, definition.module, name, host, String(Math.round(options.timeout * 0.9))], {
    ...options,
    env: plainEnvironment(path),
  });
}

function parse(
  definition: CustomCollector,
  name: string,
  { status, ending, stdout, stderr }: CommandResult,
  cut: Request['cut'],
): Record<string, Value>[] {
  const format = 'format' in definition ? definition.format : 'json';
  const text = stdout.replace(/^\ufeff/, '');
  if (format === 'nagios' && status !== null && NAGIOS_STATES[status])
    return [{ ...parseNagiosOutput(text, status), name }];
  if (format === 'status' && status !== null) return [{ name, status, output: `${text}${stderr}`.trim() }];
  if (status === 0 && 'module' in definition && !text) throw new Error('it ended, but gave no result');
  if (status === 0) {
    const bad: string[] = [];
    const onBadLine = (why: string): void => void bad.push(why);
    const items = format === 'json' ? parseJsonOutput(text, onBadLine) : parsePrometheusOutput(text, name, onBadLine);
    if (bad[0] && items.length === 0) throw new Error(bad[0]);
    // What a bad line held may only seem to have gone, so the snapshot must close no alert.
    if (bad[0]) cut(`${bad[0]}. ${plural(bad.length, 'such line was', 'such lines were')} left out`);
    return items;
  }
  const errorLine =
    stderr.trim().split('\n').at(-1) || (format === 'nagios' && status !== null && text.trim().replace(/[|\n].*/s, ''));
  throw new Error(`it ${ending}${errorLine ? `: ${shorten(errorLine, 300)}` : ''}`);
}

/**
 * Checks the items against the limits, and makes instances of them. Field names are put in lower case, since names in
 * the rules ignore case.
 */
function toInstances(items: Record<string, Value>[]): Instance[] {
  if (items.length > MAX_INSTANCES)
    throw new Error(`it gave ${items.length} instances, and the limit is ${MAX_INSTANCES}`);
  const names = new Set<string>();
  const normalizeValue = (value: Value): Value =>
    typeof value === 'string'
      ? shorten(value, MAX_TEXT_LENGTH)
      : typeof value === 'number' && !Number.isFinite(value)
        ? null
        : value;
  return items.map((item, index) => {
    const entries = Object.entries(item).map(([field, value]) => [field.toLowerCase(), normalizeValue(value)] as const);
    const instance = Object.fromEntries(entries);
    const name = typeof instance.name === 'number' ? String(instance.name) : instance.name;
    if (typeof name !== 'string' || name === '') throw new Error(`item ${index + 1} of its output has no name`);
    if (names.has(name)) throw new Error(`it gave two instances called ${shorten(name, 80)}`);
    names.add(name);
    if (entries.length > MAX_FIELDS || JSON.stringify(instance).length > MAX_INSTANCE_LENGTH)
      throw new Error(
        `its instance ${shorten(name, 80)} is too large: the limits are ${MAX_FIELDS} fields and ${MAX_INSTANCE_LENGTH} characters`,
      );
    return { ...instance, name };
  });
}

/** A collector that the rules define. When it fails, it returns its previous instances with their values unknown. */
export function custom(name: string): Collector {
  return ({ hostName }) => {
    let lastNames: Value[] | undefined;
    return async ({ needs: { custom: definition }, settings, trouble, cut }) => {
      if (!definition) throw new Error('the rules do not define it');
      try {
        const instances = toInstances(
          parse(definition, name, await run(definition, name, hostName, settings.path), cut),
        );
        lastNames = instances.map((instance) => instance.name ?? null);
        return instances;
      } catch (error) {
        const hasOneInstance = 'format' in definition && ['nagios', 'status'].includes(definition.format);
        const names = hasOneInstance ? [name] : lastNames;
        // A snapshot with no instances would say that they have gone, and close their alerts.
        if (!names) throw error;
        trouble(errorText(error));
        return names.map((one) => ({ name: one, error: errorText(error) }));
      }
    };
  };
}
