import { rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkCortexFile, checkCortexSettings } from '../../../src/admin/doctor/cortex.ts';
import { certificate } from '../../cortex/intake/rig.ts';
import { closedPort, listen } from '../../probes/builtins/servers.ts';
import { site } from '../../support/cli.ts';

const siteOf = (settings, files = {}) => site({ 'cortex.yaml': JSON.stringify(settings), ...files });
const lines = (checkResults) => checkResults.map(({ level, message }) => `${level} ${message}`);
const everyKey = (port: number, url: string) => ({
  listen: `127.0.0.1:${port}`,
  tls: { cert_file: 'cert', key_file: 'key' },
  join_token_file: 'token',
  metrics_store: { write_url: `${url}/api/v1/write`, query_url: url },
  notify: [{ webhook: { url } }],
});

test('a cortex whose files and addresses work passes', async () => {
  const engine = await listen(createServer((_, reply) => reply.end('{"status":"success","data":[]}')));
  const { cert, key } = await certificate();
  const place = siteOf(everyKey(0, `http://127.0.0.1:${engine}`), { cert, key, token: 'x'.repeat(32) });
  expect(lines(await checkCortexSettings(place))).toEqual(Array(6).fill(expect.stringMatching(/^ok /)));
});

test('each file and address that does not work is named', async () => {
  const settings = everyKey(await listen(createServer()), `http://127.0.0.1:${await closedPort()}`);
  expect(lines(await checkCortexSettings(siteOf(settings, { cert: 'junk', key: 'junk' })))).toEqual([
    expect.stringMatching(/^fail listen: it cannot be served/),
    expect.stringMatching(/^fail tls: \/.* are not a PEM certificate/),
    expect.stringMatching(/^fail join_token_file: .*no such file/),
    expect.stringMatching(/^fail metrics_store write_url: .*refused/),
    expect.stringMatching(/^fail metrics_store query_url: .*refused/),
    expect.stringMatching(/^fail notify webhook: .*refused/),
  ]);
});

test('a bad cortex.yaml fails for the cortex, and for an agent that shares its kit', async () => {
  const place = site({ 'cortex.yaml': 'lisen: x' });
  const expected = [expect.stringMatching(/^fail cortex.yaml:1:1: unknown key/)];
  expect(lines(await checkCortexSettings(place))).toEqual(expected);
  expect(lines(checkCortexFile(place.kit))).toEqual(expected);
});

test('check and doctor take a kit that holds only cortex.yaml', async () => {
  const place = siteOf({ listen: '127.0.0.1:0' });
  rmSync(join(place.kit, 'default.yaml'));
  const [check, checkResults] = await Promise.all([place.run('check'), place.json('doctor')]);
  expect(check).toMatchObject({ code: 0, stdout: expect.stringContaining('valid for a cortex') });
  expect(checkResults.filter(({ level }) => level === 'fail')).toEqual([]);
  expect(checkResults).toContainEqual(
    expect.objectContaining({ check: 'cortex', advice: 'systemctl start probe-cortex' }),
  );
});
