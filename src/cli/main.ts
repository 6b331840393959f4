#!/usr/bin/env node
const args = process.argv.slice(2);
if (args[0] === 'wrap') {
  const { parseWrap, wrap } = await import('./wrap.ts');
  const request = parseWrap(args.slice(1));
  if (request !== undefined) await wrap(request);
}

const { exitNow, main } = await import('./program.ts');
await main(args);
// A command may have left a thread waiting for a hung mount.
process.once('beforeExit', exitNow);
