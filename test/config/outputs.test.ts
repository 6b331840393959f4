import { chmodSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kitId } from '../../src/config/kit-id.ts';
import { loadKit } from '../../src/config/load.ts';
import { type Files, scratch } from '../support/scratch.ts';

const load = (files: Files) => loadKit({ kit: scratch(files), host: 'web1', hostRoot: '/' });
const cortex = (keys: string) => `outputs:\n  cortex: { ${keys} }\n`;

test.each([
  ['url: "http://cortex.example:9750"', /default.yaml:2:\d+: outputs.cortex.url: plain HTTP.*allow_http/],
  ['url: "http://127.0.0.1.example"', /plain HTTP/],
  ['join_token_file: token', /outputs.cortex: needs "url"/],
  ['url: []', /needs "url"/],
  ['url: ["https://a.example", "http://b.example"]', /plain HTTP/],
  ['url: cortex.example', /must be a URL/],
  ['url: "https://a", join_token: x', /did you mean "join_token_file"/],
])('outputs.cortex with %s is an error', (keys, error) => {
  expect(load({ 'default.yaml': cortex(keys) })).toEqual({ ok: false, errors: [expect.stringMatching(error)] });
});

test('layers each give a part of an output, or switch it off', () => {
  const shared = { 'default.yaml': cortex('url: "http://cortex.example"') };
  const outputs = (own: string) => {
    const loaded = load({ ...shared, 'local.yaml': own });
    return loaded.ok ? loaded.config.outputs : loaded.errors;
  };
  expect(outputs(cortex('allow_http: yes'))).toMatchObject({
    cortex: { url: 'http://cortex.example', allowHttp: true },
  });
  expect(outputs('outputs: { cortex: null }')).toEqual({});
});

test("a kit's id follows its names, contents and execute bits, and not what is local", () => {
  const files = { 'default.yaml': 'a', 'data/table': 'b' };
  const id = kitId(scratch(files));
  const local = scratch({ ...files, 'local.yaml': 'c', '.git/HEAD': 'd' });
  symlinkSync('..', join(local, 'data/loop'));
  expect(kitId(local)).toBe(id);
  chmodSync(join(local, 'data/table'), 0o755);
  const others = [local, scratch({ ...files, 'data/table': 'c' }), scratch({ 'default.yaml': 'a', 'data/other': 'b' })];
  expect(new Set([id, ...others.map(kitId)]).size).toBe(4);
});
