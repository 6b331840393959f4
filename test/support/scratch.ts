import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { type Files, writeFiles } from './files.ts';

export { type Files, writeFiles };

/** A folder with these files in it, removed when the test ends. */
export function scratch(files: Files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  writeFiles(dir, files);
  return dir;
}
