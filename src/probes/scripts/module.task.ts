// Calls a probe module's default export, and prints what it returns for `format: result`.
// An exception is left uncaught, so that Node prints its file and line.
import { register } from 'node:module';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

const [path = '', ...args] = process.argv.slice(2);
const print = process.stdout.write.bind(process.stdout);
// What the module prints must not mix with its result.
process.stdout.write = process.stderr.write.bind(process.stderr);

if (path.endsWith('.ts') && !('typescript' in process.features && process.features.typescript)) {
  register('./task-strip-types.mjs', import.meta.url);
}
const { default: measure }: { default: unknown } = await import(pathToFileURL(path).href);
if (typeof measure !== 'function') {
  console.error(`${path}: its default export must be a function that returns a result`);
  process.exit(1);
}
const neverSettled = (): void => console.error(`${path}: the promise of its default export never settled`);
process.once('beforeExit', neverSettled);
const result: unknown = await measure(...args);
// Node reports a rejection that nothing handles only after this turn of the event loop.
await setImmediate();
// A connection that the module left open must not keep the run going.
print(`${JSON.stringify(result) ?? 'null'}\n`, () => process.exit());
