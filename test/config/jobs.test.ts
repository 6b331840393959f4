import { expect, test } from 'vitest';
import { NEVER_MS } from '../../src/model/config.ts';
import { errorsOf, good, SCRIPT } from './kit.ts';

test("a job has cron's defaults, then job_defaults, and nothing from defaults", () => {
  const { probes } = good(`
defaults: { retries: 5, every: hour, env: { A: b } }
job_defaults: { nice: 10, user: backup, group: tape }
probes: { P: { run: x } }
jobs: { J: { run: x }, K: { run: x, user: root, retries: 1, keep_output: no } }`);
  expect(probes.J).toMatchObject({
    timing: { job: true, untimed: 'request', retryEveryMs: NEVER_MS },
    source: { format: 'text', keepOutputBytes: 10 * 2 ** 20, nice: 10 },
    timeoutMs: NEVER_MS,
    retries: 0,
    onFailure: 'crit',
    user: 'backup',
    group: 'tape',
  });
  expect(probes.J.source).toHaveProperty('env', {});
  expect(probes.K).toMatchObject({
    user: 'root',
    group: undefined,
    retries: 1,
    source: { keepOutputBytes: undefined },
  });
  expect(probes.P).toMatchObject({ timing: { every: 'hour', job: undefined }, user: undefined, retries: 5 });
});

test('jobs merge across layers as probes do, and a dropped-in script can be one', () => {
  const { probes } = good({
    'default.yaml': 'jobs: { A: { run: x, cron: "0 3 * * *", limits: { memory: 2GiB } }, B: { run: x }, dump: }',
    'hosts/web1.yaml': 'jobs: { a: { at: Boot, limits: { cpu: 50%, tasks: 200 } }, B: false }',
    'probes/daily/dump.sh': SCRIPT,
  });
  expect(probes.A).toMatchObject({
    timing: { untimed: 'boot' },
    limits: { memoryBytes: 2 ** 31, cpuPercent: 50, tasks: 200 },
  });
  expect(probes.B.enabled).toBe(false);
  expect(probes.DUMP).toMatchObject({ timing: { job: true, every: 'day' }, source: { kind: 'script' } });
});

test.each([
  [
    'jobs:\n  A: { run: x, after: B }\n  B: { run: x, after: A }',
    /^default.yaml:2:16: jobs.A.after makes a cycle: A after B after A$/,
  ],
  ['jobs: { A: { run: x, after: A } }', /cycle: A after A$/],
  ['jobs: { DUMP: { run: x }, B: { run: x, after: [DUMP, DUMB] } }', /:1:54: .*no job or probe.*did you mean "DUMP"/],
  [
    'probes: { A: false }\njobs: { A: { run: x } }',
    /^default.yaml:1:11: probes.A is also under "jobs", at default.yaml:2/,
  ],
  ['jobs: { A: { run: x, timeout: 5 } }', /jobs.A.timeout must be a duration/],
  ['jobs: { A: { run: x, timeout: nevr } }', /jobs.A.timeout must be a duration/],
  ['jobs: { A: { run: x, exit_codes: { 256: ok } } }', /not an exit code from 0 to 255/],
  ['jobs: { A: { run: x, on_failure: ok } }', /must be one of warn, unknown, crit/],
  ['jobs: { A: { run: x, group: tape } }', /group needs "user"/],
  ['jobs: { A: { run: x, user: "-p x" } }', /must be a name such as postgres/],
  ['jobs: { A: { run: x, limits: { cpu: 0.5 } } }', /such as 50%/],
  ['jobs: { A: { run: [x], shell: bash } }', /only for a "run" that is a string/],
  ['jobs: { A: { run: x, user: root, ssh: { hosts: [db1] } } }', /user cannot be used together with "ssh"/],
  ['probes: { CPU: { cwd: /srv } }', /only for a script or command/],
  ['probes: { A: { type: HEARTBEAT, every: day, timeout: 1h } }', /timeout is not for a HEARTBEAT/],
])('%s is an error', (yaml, message) => {
  expect(errorsOf(yaml)).toEqual([expect.stringMatching(message)]);
});

test('a job with thresholds has its output read for samples', () => {
  expect(good('jobs: { A: { run: x, crit: rows < 1 } }').probes.A.source).toMatchObject({ format: 'auto' });
});

test('following a job that is off is a warning', () => {
  const { warnings } = good('jobs: { A: { run: x, enabled: false }, B: { run: x, after: A } }');
  expect(warnings).toEqual([expect.stringContaining('names A, which is off, so B does not run')]);
});

test("a HEARTBEAT's user is who may report, and it takes no default schedule", () => {
  const { probes, warnings } = good('defaults: { every: 5s }\nprobes: { H: { type: HEARTBEAT, user: www-data } }');
  expect(probes.H).toMatchObject({ source: { options: { user: 'www-data' } }, timing: { untimed: 'request' } });
  expect(probes.H.user).toBeUndefined();
  expect(warnings).toEqual([expect.stringContaining('has no schedule')]);
});
