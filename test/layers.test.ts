import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { scratch, writeFiles } from './support/scratch.ts';

function check(files: Record<string, string>) {
  const source = scratch();
  writeFiles(source, files);
  return spawnSync(process.execPath, ['scripts/check-layers.mjs', source], { encoding: 'utf8' });
}

test('a folder may import from itself and from the layers above it', () => {
  const text = "import { a } from './a.ts';\nimport type { Result } from '../model/result.ts';";
  expect(check({ 'store/b.ts': text }).status).toBe(0);
});

test.each([
  ['a static import', "import { a } from '../agent/a.ts';"],
  ['a type import', "import type {\n  A,\n} from '../agent/a.ts';"],
  ['a dynamic import', "const { a } = await import('../agent/a.ts');"],
  ['an inline type import', "let a: import('../agent/a.ts').A;"],
  ['a re-export', "export * from '../agent/a.ts';"],
  ['an import for its side effects', "import '../agent/a.ts';"],
])('%s that points the wrong way fails', (_, text) => {
  const { status, stderr } = check({ 'store/b.ts': text });
  expect(status).toBe(1);
  expect(stderr).toMatch(/src\/store\/b\.ts:\d: store\/ must not import agent\/a\.ts/);
});

test('the two daemons do not import each other', () => {
  expect(check({ 'cortex/b.ts': "import '../agent/a.ts';" }).stderr).toContain('cortex/ must not import agent/a.ts');
});

test('a folder that is in no layer fails', () => {
  expect(check({ 'helpers/b.ts': '' }).stderr).toContain('src/helpers/b.ts: is in no layer');
});
