import { chmodSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, probeAgent, site } from '../../support/cli.ts';

const FOLDER = 'probes/every_minute';
const once = async (files: Record<string, string>, yaml = '') => {
  const named = Object.entries(files).map(([name, text]) => [`${FOLDER}/${name}`, text]);
  return site({ 'default.yaml': `defaults: { retries: 0 }\n${yaml}`, ...Object.fromEntries(named) }).json('once');
};

test.each(['bash', 'python', 'typescript'])('a new probe in %s passes check, and measures', async (language) => {
  const { run, json } = site();
  expect((await run('new', 'A', '--language', language)).code).toBe(0);
  expect(await run('check')).toMatchObject({ code: 0, stderr: '' });
  const [result] = await json('once', 'A');
  expect(result).toMatchObject({ status: 'ok', samples: [{ name: 'entries', labels: { folder: '/etc' } }] });
  expect(result.warnings).toBeUndefined();
});

test('a module gets its arguments, may import and print, and ends although a timer is left', async () => {
  const files = {
    'queue.ts': `import { twice } from './shared.ts';
      export default (n: string) => {
        console.log('working');
        setInterval(() => {}, 1000);
        return { status: 'warn', message: 'slow', samples: [{ name: 'depth', value: twice(Number(n)) }] };
      };`,
    'shared.ts': 'export const twice = (n: number): number => 2 * n;',
  };
  expect(await once(files, 'probes: { QUEUE: { args: ["21"] } }')).toMatchObject([
    { probe: 'QUEUE', outcome: 'success', status: 'warn', message: 'slow', samples: [{ name: 'depth', value: 42 }] },
  ]);
});

test('a module that throws, returns nothing or never settles fails', async () => {
  const [hangs, rejects, silent, throws] = await once({
    'hangs.mjs': 'export default () => new Promise(() => {});',
    'rejects.mjs':
      "export default () => {\n  Promise.reject(new Error('not awaited'));\n  return { status: 'ok' };\n};",
    'silent.mjs': 'export default () => {};',
    'throws.ts': "type A = number;\nexport default async (): Promise<A> => {\n  throw new RangeError('too deep');\n};",
  });
  expect([hangs.outcome, silent.error.kind]).toEqual(['failure', 'bad_output']);
  expect(hangs.message).toContain('never settled');
  expect(rejects.message).toBe('rejects.mjs:2: Error: not awaited');
  expect(throws.error).toMatchObject({ file: expect.stringMatching(/throws\.ts$/), line: 3 });
  expect(throws.message).toContain('RangeError: too deep');
});

test("#!/usr/bin/env node finds the agent's Node on a host without one", async () => {
  const { dir, kit, flags } = site({ [`${FOLDER}/a`]: '#!/usr/bin/env node\nconsole.log(6 * 7);' });
  chmodSync(join(kit, FOLDER, 'a'), 0o755);
  mkdirSync(join(dir, 'bin'));
  symlinkSync('/bin/sh', join(dir, 'bin/sh'));
  const env = { PATH: join(dir, 'bin') };
  expect(jsonLines((await probeAgent(['once', '--json', ...flags], env)).stdout)).toMatchObject([
    { samples: [{ value: 42 }] },
  ]);
  expect((await probeAgent(['check', ...flags], env)).code).toBe(0);
});
