import { dirname, join } from 'node:path';
import { INSTALL_ROOT } from '../../base/folders.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { readHead } from './interpreter.ts';

const HEAD_BYTES = 1024 * 1024;

/** Whether a dropped-in file is a probe module. One with no default export is a library for other scripts. */
export function isProbeModule(path: string): boolean {
  if (!/(?<!\.d)\.(ts|mjs)$/.test(path)) return false;
  const text = readHead(path, HEAD_BYTES) ?? '';
  return !/^(\xef\xbb\xbf)?#!/.test(text) && /\bexport\s+default\b|\bexport\s*\{[^}]{0,1000}\bdefault\b/.test(text);
}

/** Runs a module on the agent's own Node. `run` is its path and its arguments. */
export function moduleCommand(run: string | string[]): string[] {
  return [process.execPath, '--no-warnings', join(INSTALL_ROOT, 'dist/task-module.mjs'), ...[run].flat()];
}

/** Lets `#!/usr/bin/env node` work on a host whose only Node is the agent's. */
export function withOwnNode(path: string): string {
  return findProgram('node', path).problem === undefined ? path : `${path}:${dirname(process.execPath)}`;
}
