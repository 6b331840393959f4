#!/usr/bin/env node
import { main } from './cli/program.ts';
import { exitNow } from './host/exit.ts';

await main(process.argv.slice(2));
// A command may have left a thread waiting for a hung mount.
process.once('beforeExit', exitNow);
