import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';

export type Files = Record<string, string | Buffer>;

/** A folder with these files in it, removed when the test ends. */
export function scratch(files: Files = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'probe-agent-test-'));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  writeFiles(dir, files);
  return dir;
}

/** A file that starts with `#!` gets the run bit. */
export function writeFiles(dir: string, files: Files) {
  for (const [name, content] of Object.entries(files)) {
    const path = join(dir, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content, { mode: content.toString().startsWith('#!') ? 0o755 : 0o644 });
  }
}
