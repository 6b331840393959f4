#!/usr/bin/env node
import { exitNow } from '../system/host/exit.ts';
import { main } from './program.ts';

await main(process.argv.slice(2));
// A command may have left a thread waiting for a hung mount.
process.once('beforeExit', exitNow);
