import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { parseAst } from 'vitest/node';
import { LOADER, linkChunk, linkEntryPoint } from '../../scripts/link.mjs';
import { writeFiles } from '../support/files.ts';
import { scratch } from '../support/scratch.ts';

/** Bundles main.js, and runs it both as the ES modules that esbuild wrote and as linked chunks. */
async function runBoth(sources: Record<string, string>) {
  const dir = scratch();
  writeFiles(dir, { ...sources, 'esm/package.json': '{"type":"module"}', 'linked/package.json': '{}' });
  const { outputFiles } = await build({
    ...{ entryPoints: [join(dir, 'main.js')], outdir: join(dir, 'esm'), write: false },
    ...{ bundle: true, splitting: true, format: 'esm', platform: 'node', minifyWhitespace: true, lineLimit: 20 },
  });
  for (const { path, text } of outputFiles) {
    const name = path.slice(path.lastIndexOf('/') + 1);
    const linked = name === 'main.js' ? linkEntryPoint(text) : linkChunk(text);
    writeFiles(dir, { [`esm/${name}`]: text, [`linked/${name}`]: linked });
  }
  copyFileSync('scripts/chunk-loader.cjs', join(dir, 'linked', LOADER));
  const run = (form: string) => {
    const command = ['-c', 'ulimit -n 200; exec "$@"', 'sh', process.execPath, join(dir, form, 'main.js')];
    const { status, stdout } = spawnSync('sh', command, { encoding: 'utf8' });
    return { status, stdout };
  };
  return { esm: run('esm'), linked: run('linked') };
}

test('linked chunks behave as the ES modules that they were made from', async () => {
  const { esm, linked } = await runBoth({
    'main.js': `#!/usr/bin/env node
      import { seen } from './shared.js';
      import path, { sep as separator } from 'node:path';
      import * as os from 'node:os';
      export const unused = 1;
      const [a, again, b] = await Promise.all([import('./a.js'), import('./a.js'), import('./b.js')]);
      const isStrict = (function () { return this === undefined; })();
      console.log(seen.sort(), a === again, a.default, a.exported, b.text, await b.later, isStrict);
      console.log(path.join('a', 'b'), separator, os.EOL.length, import.meta.url.startsWith('file:///'));`,
    'shared.js': 'export const seen = [];',
    'a.js': `import { seen } from './shared.js'; seen.push('a'); export default 1; const own = 2; export { own as exported };`,
    'b.js': `import { seen } from './shared.js'; seen.push('b');
      export const later = import('./c.js').then(({ copy }) => copy);
      export const text = 'import("x"); export{y}; import.meta';`,
    'c.js': `import { text } from './b.js'; export const copy = text.length;`,
  });
  expect(esm).toMatchObject({ status: 0, stdout: expect.stringContaining("[ 'a', 'b' ] true 1 2") });
  expect(linked).toEqual(esm);
});

test.each([
  ['throws', 'await 0; throw new Error("x");', 1],
  ['waits for what can never come', 'await new Promise(() => {});', 13],
])('an entry point that %s fails', async (_, source, status) => {
  const { esm, linked } = await runBoth({ 'main.js': source });
  expect([esm.status, linked.status]).toEqual([status, status]);
});

test('a chunk that could not be opened is loaded at the next try', async () => {
  const { linked } = await runBoth({
    'main.js': `import { closeSync, openSync } from 'node:fs';
      const load = () => import('./a.js').then(({ value }) => value, ({ code }) => code);
      const taken = [];
      try { for (;;) taken.push(openSync('/dev/null')); } catch {}
      const first = await load();
      for (const fd of taken) closeSync(fd);
      console.log(first, await load());`,
    'a.js': 'export const value = "loaded";',
  });
  expect(linked.stdout).toBe('EMFILE loaded\n');
});

/** The names that a function inside `node` assigns to. esbuild gives no inner variable the name of an exported one. */
function assignedLater(node, isInFunction = false, names = new Set()) {
  const target = node.type === 'UpdateExpression' ? node.argument : node.type === 'AssignmentExpression' && node.left;
  if (isInFunction && target?.type === 'Identifier') names.add(target.name);
  for (const child of Object.values(node)) {
    if (typeof child === 'object' && child) assignedLater(child, isInFunction || /Function/.test(node.type), names);
  }
  return names;
}

test('no chunk of the product changes a variable that it has exported', () => {
  const chunks = readdirSync('dist').filter((name) => /-[A-Z\d]{8}\.js$/.test(name));
  expect(chunks.length).toBeGreaterThan(100);
  const changed = chunks.flatMap((name) => {
    const { body } = parseAst(`function chunk() {${readFileSync(join('dist', name), 'utf8')}\n}`).body[0].body;
    const exported = body.find(({ type }) => type === 'ReturnStatement')?.argument.properties ?? [];
    const assigned = assignedLater(body);
    return exported.filter(({ value }) => assigned.has(value.name)).map(({ value }) => `${name}: ${value.name}`);
  });
  expect(changed).toEqual([]);
});
