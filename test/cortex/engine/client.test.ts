import { expect, test } from 'vitest';
import { EngineClient } from '../../../src/cortex/engine/client.ts';
import { startReceiver } from '../../support/receiver.ts';

async function ask(status: number, body: string) {
  const receiver = await startReceiver((reply) => reply.writeHead(status).end(body));
  const client = new EngineClient({ url: `${receiver.url}/prometheus/`, bearerToken: 'hush-hush', timeoutMs: 30_000 });
  const found = await client.samples({ host: 'web"1', probe: 'CPU' }, { since: 1000, until: 5000 }).catch(String);
  return { found, request: receiver.requests[0] };
}

test('it leaves out markers, repeats and what lies outside the range', async () => {
  const values = Object.entries({ 0.999: '1', 1: '2', 2.001: 'NaN', 5: '3', 5.001: '4' })
    .map(([time, value]) => [Number(time), value])
    .sort(([a], [b]) => Number(a) - Number(b))
    .flatMap((pair) => [pair, pair]);
  const data = { result: [{ metric: { __name__: 'busy', host: 'web1' }, values }] };
  const { found, request } = await ask(200, JSON.stringify({ status: 'success', data }));
  expect(found).toEqual([{ name: 'busy', labels: { host: 'web1' }, times: [1000, 5000], values: [2, 3] }]);
  expect(request).toMatchObject({ path: '/prometheus/api/v1/query', headers: { authorization: 'Bearer hush-hush' } });
  expect(new URLSearchParams(request.body).get('query')).toContain('host="web\\"1"');
});

test.for([
  [401, 'who is hush-hush?', 'HTTP 401: who is ***? (check the credentials)'],
  [404, '', 'HTTP 404 (check query_url)'],
  [422, '{"status":"error","error":"too many series"}', 'HTTP 422: too many series'],
  [200, '<html>Log in</html>', "it does not answer as Prometheus's API does (check query_url)"],
  [200, '{"status":"success","data":{"result":[null]}}', 'its answer is no list of series'],
  [200, '{"status":"success","data":{"result":[{"metric":{"a":{}},"values":[]}]}}', 'its answer is no list of series'],
  [
    200,
    '{"status":"success","data":{"result":[{"metric":{},"values":[[1,{"toString":0}]]}]}}',
    'its answer is no list of series',
  ],
  [500, '{"error":{"toString":0}}', 'HTTP 500: {"error":{"toString":0}}'],
] as const)('an answer of %s %s is explained', async ([status, body, reason]) => {
  expect((await ask(status, body)).found).toBe(`Error: Cannot read from metrics_store: ${reason}`);
});
