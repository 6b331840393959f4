import { resolve } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { assembleProgram } from '../../src/admin/install/program-folder.ts';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';

// The tests follow one administrator through one machine, in order.
const DOWNLOAD = '/root/download/bin/probe-agent';

let machine: Machine;
beforeAll(async () => {
  machine = await bootMachine({ hostname: 'hub', packages: ['iputils-ping', 'sudo'] });
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, machine.path('/root/download'));
});
afterAll(() => machine?.stop());

const sh = (script: string) => machine.sh(script);
const eventually = <T>(check: () => Promise<T>) => vi.waitFor(check, { timeout: 60_000, interval: 200 });
const property = (name: string) => sh(`systemctl show probe-cortex --value --property=${name}`);
const gathered = async () => jsonLines(await sh('probe-agent status --state /var/lib/probe-cortex --host hub --json'));

test('install --cortex and init give a service that an agent joins over TLS, and whose secrets it cannot read', async () => {
  expect(await sh(`${DOWNLOAD} install --cortex`)).toContain('cortex init');
  await sh('probe-agent cortex init --listen 127.0.0.1:443; systemctl start probe-cortex');
  await sh('install -m 640 -g probe-agent /var/lib/probe-cortex/join.token /etc/probe-agent.token');
  machine.write({
    '/etc/probe-agent/local.yaml':
      'outputs: { cortex: { url: "https://localhost", join_token_file: /etc/probe-agent.token } }',
  });
  await sh('systemctl start probe-agent');
  await eventually(async () => expect(await property('StatusText')).toMatch(/^1 host, \d+ problems?, on https:/));
  await eventually(async () => expect((await gathered()).length).toBeGreaterThan(0));
  expect(await machine.journal('-u probe-cortex -t probe-cortex EVENT=host_joined')).toHaveLength(1);
  expect((await machine.exec('runuser -u probe-agent -- ls /var/lib/probe-cortex')).stderr).toContain(
    'Permission denied',
  );
});

test('a bad cortex.yaml fails the reload, and a notification command runs in the sandbox', async () => {
  const pid = await property('MainPID');
  await sh('cp /etc/probe-agent/cortex.yaml /root/good; echo "nonsense: 1" >> /etc/probe-agent/cortex.yaml');
  expect((await machine.exec('systemctl reload probe-cortex')).code).toBe(1);
  const more = 'silent_after: 1s\ngroup_wait: 0s\nnotify: [{ command: "cat >> /var/lib/probe-cortex/told" }]';
  await sh(`{ cat /root/good; echo '${more}'; } > /etc/probe-agent/cortex.yaml; systemctl reload probe-cortex`);
  await eventually(async () => expect(await sh('cat /var/lib/probe-cortex/told')).toContain('HOST_SILENT'));
  expect(await property('MainPID')).toBe(pid);
});

test('the watchdog is fed, and replaces a frozen cortex', async () => {
  machine.write({
    '/etc/systemd/system/probe-cortex.service.d/quick.conf':
      '[Service]\nWatchdogSec=5s\nTimeoutAbortSec=1s\nRestartSec=0',
  });
  await sh('systemctl daemon-reload; systemctl restart probe-cortex');
  const [pid, fed] = [await property('MainPID'), await property('WatchdogTimestampMonotonic')];
  await eventually(async () => expect(await property('WatchdogTimestampMonotonic')).not.toBe(fed));
  await sh(`kill -STOP ${pid}`);
  await eventually(async () => expect(['0', pid]).not.toContain(await property('MainPID')));
  await sh('rm -r /etc/systemd/system/probe-cortex.service.d; systemctl daemon-reload');
  await eventually(async () => expect(await property('ActiveState')).toBe('active'));
});

test("root's backup restores into a state that the service owns", async () => {
  await sh('probe-agent cortex user add ada; probe-agent cortex backup /root/cortex.db; systemctl stop probe-cortex');
  await sh('rm -r /var/lib/probe-cortex; probe-agent cortex restore /root/cortex.db');
  expect(await sh('find /var/lib/probe-cortex ! -user probe-cortex')).toBe('');
  await sh('systemctl start probe-cortex');
  expect(await sh('probe-agent cortex user list')).toContain('ada');
  expect((await gathered()).length).toBeGreaterThan(0);
});

test('a plain install upgrades the cortex too, and uninstall removes it but keeps its data', async () => {
  expect(await sh(`${DOWNLOAD} install`)).toContain('The cortex was running, and has been restarted.');
  expect(await sh(`${DOWNLOAD} install --uninstall`)).toContain('/var/lib/probe-cortex');
  expect(await property('LoadState')).toBe('not-found');
});
