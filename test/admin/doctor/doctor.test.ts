import { chmodSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, site } from '../../support/cli.ts';
import { startDaemon } from '../../support/daemon.ts';

async function failures(place: ReturnType<typeof site>) {
  const { code, stdout } = await place.run('doctor', '--json');
  const failed = jsonLines(stdout).filter(({ level }) => level === 'fail');
  expect(code).toBe(failed.length > 0 ? 1 : 0);
  return failed.map(({ check, message }) => `${check}: ${message}`);
}

test('a working set-up passes, and a frozen agent does not', async () => {
  const place = site({ 'default.yaml': 'probes: { LOAD: true }' });
  const daemon = await startDaemon(place);
  expect(await failures(place)).toEqual([]);
  daemon.child.kill('SIGSTOP');
  expect(await failures(place)).toEqual([expect.stringMatching(/^agent: .*does not answer/)]);
});

test('a module needs no execute permission', async () => {
  const place = site({ 'probes/daily/a.ts': "export default () => ({ status: 'ok' });" });
  chmodSync(join(place.kit, 'probes/daily/a.ts'), 0o644);
  expect(await failures(place)).toEqual([]);
});

test('a bad kit is named with its line, and the rest is still looked at', async () => {
  const place = site({ 'default.yaml': 'probez: {}' });
  mkdirSync(place.state);
  writeFileSync(join(place.state, 'store.db'), 'garbage'.repeat(1000));
  writeFileSync(place.logs, '');
  expect(await failures(place)).toEqual([
    expect.stringMatching(/^kit: default.yaml:1:1: unknown key/),
    expect.stringMatching(/^permissions: .*logs is a file/),
    expect.stringMatching(/^store: .*damaged/),
  ]);
});

test('a missing program, secret or interpreter is named', async () => {
  const place = site({
    'default.yaml': 'probes: { A: { run: "true", requires: [no-such-tool], env: { KEY: { file: no.key } } } }',
    'probes/daily/b.py': '#!/no/python\n',
  });
  expect(await failures(place)).toEqual([
    expect.stringMatching(/^kit: .*\/no\/python, which does not exist/),
    expect.stringMatching(/^needs: A: .*no-such-tool/),
    expect.stringMatching(/^needs: A: .*no\.key/),
  ]);
});
