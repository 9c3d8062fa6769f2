// The child process in which a collector module runs, so that a loop, a leak or an exit in it harms nothing else.
import { pathToFileURL } from 'node:url';
import { errorText } from '@sysranger/protocol';

const [path = '', collector, host, timeout] = process.argv.slice(2);
const print = process.stdout.write.bind(process.stdout);
// Standard output carries the result, so whatever the module prints is sent to standard error.
process.stdout.write = process.stderr.write.bind(process.stderr);

function fail(error: unknown): never {
  process.stderr.write(`\n${errorText(error).replaceAll('\n', ' ')}\n`);
  process.exit(1);
}

process.on('uncaughtException', fail).on('beforeExit', () => fail('it never gave a result'));
const { default: collect } = await import(pathToFileURL(path).href).catch(fail);
if (typeof collect !== 'function') fail('its default export is not a function');
const instances = await collect({ collector, host, signal: AbortSignal.timeout(Number(timeout)) });
if (!Array.isArray(instances)) fail('it did not return an array');
print(
  JSON.stringify(instances, (_, value) => (typeof value === 'bigint' ? Number(value) : value)),
  () => process.exit(0),
);
