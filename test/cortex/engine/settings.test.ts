import { expect, test } from 'vitest';
import { readSettings } from '../../../src/cortex/settings.ts';
import { site } from '../../support/cli.ts';

const read = (keys: string) => readSettings(site({ 'cortex.yaml': `metrics_store: { ${keys} }\n` }).kit);
const URLS = 'write_url: "http://in.example/api/v1/push", query_url: "http://out.example/prometheus"';

test('both URLs get the credentials and the tenant', () => {
  const access = { bearerToken: 'secret', headers: { 'X-Scope-OrgID': '42' } };
  expect(read(`${URLS}, bearer_token: secret, tenant: 42`)).toMatchObject({
    value: {
      metricsStore: {
        write: { ...access, url: 'http://in.example/api/v1/push' },
        query: { ...access, url: 'http://out.example/prometheus' },
      },
    },
  });
});

test('read_only writes nowhere', () => {
  expect(read(`${URLS}, read_only: yes`)).toMatchObject({ value: { metricsStore: { write: undefined } } });
});

test.for([
  ['write_url: "http://in.example/api/v1/write"', 'needs "write_url" and "query_url"'],
  ['write_url: "http://a.example", query_url: "http://a.example/api/v1/query"', 'must end before /api/v1'],
  [`${URLS}, tenant: "a|b"`, 'must be at most 150'],
  [`${URLS}, overlap: 0s`, 'must be from 1s to 30d'],
  [`${URLS}, tennant: a`, 'did you mean "tenant"'],
])('%s is refused', ([keys, words]) => {
  expect(read(keys)).toMatchObject({ errors: [expect.stringMatching(new RegExp(`^cortex.yaml:1:.*${words}`))] });
});
