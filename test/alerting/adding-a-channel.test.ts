import { execFile } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { jsonLines, site } from '../support/cli.ts';
import { startReceiver } from '../support/receiver.ts';
import { scratch } from '../support/scratch.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const run = promisify(execFile);

test('the steps in CONTRIBUTING add a channel that is listed, checked by doctor and notified', async () => {
  const [steps] = /^## Adding a channel$.*?(?=^## )/ms.exec(readFileSync(join(ROOT, 'CONTRIBUTING.md'), 'utf8'));
  const block = (language: string) => steps.split(`\`\`\`${language}\n`)[1].split('```')[0].replace(/^ {3}/gm, '');
  const [, file, name] = /Write `(\S+\/(\w+)\.ts)`/.exec(steps);
  const [, list] = /Import `\w+` in `(\S+)`/.exec(steps);

  const copy = scratch();
  for (const part of ['src', 'scripts', 'lib', 'package.json', 'tsconfig.json']) {
    cpSync(join(ROOT, part), join(copy, part), { recursive: true });
  }
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  writeFileSync(join(copy, file), block('ts'));
  const listed = readFileSync(join(copy, list), 'utf8').replace(/(CHANNEL_KINDS\b.* = \[)/, `$1${name}, `);
  writeFileSync(join(copy, list), `import { ${name} } from './${name}.ts';\n${listed}`);
  await run(process.execPath, ['scripts/build.mjs'], { cwd: copy });

  const hook = await startReceiver();
  const { flags } = site({ 'default.yaml': block('yaml').replace('https://chat.example', hook.url) });
  const json = async (...args: string[]) => {
    // doctor exits 1 where no service is installed.
    const argv = [join(copy, 'dist/probe-agent.js'), ...args, '--json', ...flags];
    return jsonLines((await run(process.execPath, argv).catch((failure) => failure)).stdout);
  };
  const to = new URL(hook.url).host;
  expect(await json('notify')).toMatchObject([{ channel: name, kind: name, to }]);
  expect(await json('doctor')).toContainEqual(
    expect.objectContaining({ level: 'ok', message: `notify ${name}: ${to} takes connections` }),
  );
  expect(await json('notify', '--test')).toEqual([{ channel: name, ok: true }]);
  expect(hook.bodies()).toEqual([{ room: 'ops', text: expect.stringMatching(/^\[test\] .* This is a test/) }]);
}, 120_000);
