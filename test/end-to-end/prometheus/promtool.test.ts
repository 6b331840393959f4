import { readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { exposition } from '../../../src/outputs/metrics/exposition.ts';
import { OWN_NAMES } from '../../../src/outputs/metrics/own.ts';
import { BUILTINS } from '../../../src/probes/builtins/all.ts';
import { NOON, result } from '../../store/fixture.ts';
import { needPackages } from '../../support/debian.ts';
import { promtool } from './rig.ts';

beforeAll(() => needPackages('prometheus'));

async function pageOfAllBuiltins() {
  const probes = BUILTINS.map(({ name: probe, samples: specs }) => {
    const samples = Object.entries(specs).map(([name, { unit, labels = [] }]) => ({
      name,
      unit,
      value: 1,
      labels: Object.fromEntries(labels.map((label) => [label, 'x'])),
    }));
    return { name: probe, result: result(NOON, { probe, samples }), isStale: false, lastSuccess: NOON };
  });
  return [...(await exposition([{ name: 'web1', isUp: true, probes }]))].join('');
}

test('promtool finds no fault in any sample of any built-in', async () => {
  const page = await pageOfAllBuiltins();
  expect(page).toContain('probe_agent_tls_expiry_');
  expect(promtool(['check', 'metrics'], page)).toEqual({ status: 0, said: '' });
});

test('the alert rules pass their tests', () => {
  expect(promtool(['check', 'rules', 'contrib/prometheus/alerts.yml'])).toMatchObject({ status: 0 });
  expect(promtool(['test', 'rules', 'contrib/prometheus/alerts.test.yml'])).toMatchObject({ status: 0 });
});

test.each(['contrib/prometheus/alerts.yml', 'docs/prometheus.md'])('%s names only metrics that exist', async (path) => {
  const exported = (await pageOfAllBuiltins()).match(/^\w+/gm);
  const named = readFileSync(path, 'utf8').match(/\bprobe_agent_(?!shop_)[a-z]\w+/g);
  expect(named).toEqual(expect.arrayContaining(path.startsWith('docs') ? [...OWN_NAMES] : []));
  expect(named.filter((name) => !exported.includes(name))).toEqual([]);
});
