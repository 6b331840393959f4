#!/usr/bin/env node
// The command that npm links. With install scripts off, npm takes a Git URL without building it, and says nothing.
import { existsSync } from 'node:fs';

const program = new URL('../../dist/probe-agent.js', import.meta.url);
if (existsSync(program)) await import(program.href);
else {
  console.error('probe-agent is not built; install it again with --ignore-scripts=false, or from a packed tarball');
  process.exitCode = 69;
}
