import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jsonLines, PROGRAM } from '../support/cli.ts';
import { writeFiles } from '../support/files.ts';
import { hostEventOf, metricsOf, operationsOf, sorted } from './formats.ts';
import { expectGolden } from './golden.ts';
import {
  agentSite,
  eventually,
  FILES,
  PROBE_COUNT,
  PROBES,
  queueDepth,
  replyOf,
  startCortexOf,
  TODAY,
} from './setup.ts';

/** Runs each command in turn with --json. */
async function outputsOf(place: Pick<ReturnType<typeof agentSite>, 'run'>, commands: string[]) {
  const outputs: Record<string, unknown> = {};
  for (const command of commands) {
    const { code, stdout } = await place.run(...command.split(' '), '--json');
    outputs[command] = { code, lines: jsonLines(stdout) };
  }
  return outputs;
}

test('the commands that need no daemon print what the release did', { timeout: 180_000 }, async () => {
  const host = agentSite(PROGRAM, { 'default.yaml': PROBES, ...FILES });
  host.write({ 'old.log': `${new Date(Date.now() - 60_000).toISOString()} web1 disk-space 86%\n` });
  const imported = await host.json('import', join(host.kit, 'old.log'));
  const outputs = await outputsOf(host, [
    'history DISK_SPACE',
    'once',
    'list',
    'config',
    'schedule QUEUE --count 2',
    'silence QUEUE --for 2h --reason maintenance',
    'silence',
    'silence --end',
  ]);
  expectGolden('commands', { import: imported, ...outputs });
});

test('an agent and its cortex log, serve and print what the release did', { timeout: 180_000 }, async () => {
  const cortex = await startCortexOf(PROGRAM);
  const host = agentSite(PROGRAM, {
    'default.yaml': `${PROBES}\nmetrics: { listen: "127.0.0.1:0" }\n${cortex.agentYaml}`,
    ...FILES,
  });
  const agent = await host.start();
  const listening = await agent.record({ event: 'metrics_listening' });
  await eventually(async () => (await cortex.get('/hosts/web1')).probes?.filter(({ result }) => result).length).toBe(
    PROBE_COUNT,
  );
  // A probe's current status is sent ahead of its stored results.
  for (const { probe } of (await cortex.get('/probes')).items) {
    await eventually(
      async () => (await cortex.get(`/hosts/web1/probes/${probe}/results`)).items.length,
    ).toBeGreaterThan(0);
  }
  await eventually(async () => (await cortex.get('/problems')).total).toBe(3);
  await cortex.record({ event: 'status_changed' }, 3);
  const days = async () => (await cortex.get(`/checkpoints?from=${TODAY}&to=${TODAY}`)).items.map((row) => row.days[0]);
  await eventually(async () => (await days()).filter(({ state }) => state === 'done')).toHaveLength(PROBE_COUNT - 2);

  expectGolden('metrics', {
    agent: await metricsOf(await fetch(`http://${/127\.0\.0\.1:\d+/.exec(listening.msg)}/metrics`)),
    cortex: await metricsOf(await cortex.request('GET', '/metrics')),
  });

  const [problem] = (await cortex.get('/problems?probe=QUEUE')).items;
  const [result] = (await cortex.get('/hosts/web1/probes/QUEUE/results')).items;
  const ids: Record<string, string> = {
    ':id': encodeURIComponent(problem.id),
    ':run_id': result.run_id,
    ':today': TODAY,
  };
  const replies: Record<string, unknown> = {};
  const ask = async (route: string, body?: unknown) => {
    const [method, path] = route.replace(/:\w+/g, (name) => ids[name]).split(' ');
    replies[route] = await cortex.call(method, path, body);
  };
  await ask('PUT /problems/:id/acknowledgement', { note: 'on it' });
  await ask('POST /silences', { host: 'web1', probe: 'MEMORY', duration: '2h', note: 'maintenance' });
  await ask('POST /users', { name: 'ann', role: 'viewer', password: 'correct horse battery' });
  await ask('POST /tokens', { name: 'reports', role: 'viewer' });
  for (const path of [
    '/session',
    '/overview',
    '/problems',
    '/hosts',
    '/hosts/web1',
    '/hosts/web1/probes/QUEUE/series',
    '/hosts/web1/probes/QUEUE/results',
    '/hosts/web1/probes/QUEUE/results/:run_id',
    '/probes',
    '/probes/QUEUE',
    '/probes/QUEUE/series?name=depth&hosts=web1',
    '/filling',
    '/checkpoints?from=:today&to=:today',
    '/inventory',
    '/inventory.csv',
    '/silences',
    '/users',
    '/tokens',
    '/audit',
    '/hosts/nobody',
    '/hosts?limit=many',
  ]) {
    await ask(`GET ${path}`);
  }
  replies['GET /hosts, without a token'] = await replyOf(await fetch(`${cortex.url}/api/v1/hosts`));
  replies['GET /healthz'] = await replyOf(await fetch(`${cortex.url}/healthz`));
  expectGolden('openapi', operationsOf(await cortex.get('/openapi.json')), { anyOrder: true });

  const [ofAgent, ofCortex] = await Promise.all([
    outputsOf(host, [
      'status',
      'health',
      'history QUEUE',
      'history BROKEN',
      'checkpoints',
      'inventory',
      'forecast MEMORY',
    ]),
    outputsOf(cortex, ['cortex host list', 'cortex user list', 'cortex token list', 'history QUEUE --host web1']),
  ]);
  // The other checks are about the machine that runs the tests.
  const doctor = (await host.json('doctor')).filter(({ check }) => /^(kit|needs|store|agent|outputs)$/.test(check));

  const events = await cortex.request('GET', '/api/v1/events');
  host.write(queueDepth(5));
  const triggered = await outputsOf(host, ['trigger QUEUE --force']);
  expectGolden('commands-with-daemons', { ...ofAgent, ...ofCortex, doctor, ...triggered });

  writeFiles(host.root, { 'proc/sys/kernel/osrelease': '6.1.0-20-amd64\n' });
  await ask('POST /hosts/web1/probes/INVENTORY/run', { force: true });
  const { type, data } = await hostEventOf(events);
  replies['GET /events'] = { type, data: { ...data, problems: typeof data.problems } };
  await eventually(async () => (await cortex.get('/inventory/changes')).items).toHaveLength(1);
  await ask('GET /inventory/changes');
  await cortex.record({ event: 'status_changed', probe: 'QUEUE', status: 'ok' });
  expectGolden('api', replies);

  expect([await agent.stop(), await cortex.stop()]).toEqual([0, 0]);
  expect(jsonLines(readFileSync(host.logFile, 'utf8'))).toEqual(agent.records());
  expect(jsonLines(readFileSync(cortex.logFile, 'utf8'))).toEqual(cortex.records());
  const logs = { agent: sorted(agent.records(), 'event', 'probe'), cortex: sorted(cortex.records(), 'event', 'probe') };
  expectGolden('logs', logs, { anyOrder: true });
});
