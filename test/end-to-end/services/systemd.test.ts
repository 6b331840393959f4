import { resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { assembleProgram } from '../../../src/admin/install/program-folder.ts';
import { values } from '../../probes/builtins/fixture-host.ts';
import { jsonLines } from '../../support/cli.ts';
import { bootMachine, type Machine } from '../../support/machine.ts';

const byHand = { cron: '0 0 29 2 *', retries: 0 };
const probes = {
  APP_LOG: { type: 'LOG', user: 'root', with: { unit: 'app', match: 'ERROR' }, ...byHand },
  NO_RIGHTS: { type: 'LOG', user: 'nobody', with: { unit: 'app' }, ...byHand },
  SERVICES: byHand,
  WORKER: { type: 'SERVICES', with: { units: ['worker'] }, ...byHand },
  SYSTEMD_TIMERS: byHand,
  SYSTEMD_UNITS: { ...byHand, timeout: '3s' },
};

let machine: Machine;
beforeAll(async () => {
  machine = await bootMachine({ packages: ['iputils-ping', 'sudo'] });
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, machine.path('/root/download'));
  await machine.sh('/root/download/bin/probe-agent install');
  machine.write({
    '/etc/probe-agent/default.yaml': JSON.stringify({ probes }),
    '/etc/systemd/system/app.service': '[Service]\nType=oneshot\nExecStart=/bin/sh /root/app\n',
    '/etc/systemd/system/app.timer': '[Timer]\nOnActiveSec=1ms\nAccuracySec=1ms\n',
    '/etc/systemd/system/worker.service': '[Service]\nExecStart=/bin/sleep infinity\nRestart=always\nRestartSec=0\n',
  });
  await machine.sh(
    'ln -sf /usr/share/zoneinfo/Asia/Tokyo /etc/localtime; systemctl daemon-reload; systemctl restart probe-agent worker',
  );
});
afterAll(() => machine?.stop());

async function resultOf(name: string) {
  const result = jsonLines((await machine.exec(`probe-agent trigger ${name} --force --json`)).stdout).at(-1);
  return { ...result, values: values({ reading: result }) };
}

const show = (unit: string, property: string) => machine.sh(`systemctl show --value -p ${property} ${unit}`);

test('LOG reads the journal from its end, once, and over a restart', async () => {
  const print = async (script: string, last: string) => {
    machine.write({ '/root/app': `${script}; echo ${last}; sleep 0.5` });
    await machine.sh('systemctl start app; journalctl --sync');
    await expect.poll(() => machine.sh('journalctl -u app -n 9'), { timeout: 20_000 }).toContain(last);
  };
  await print('true', 'ERROR-old');
  expect(await resultOf('APP_LOG')).toMatchObject({ status: 'ok', values: { matches: 0 } });
  await print('seq -f "ERROR %g" 5500', 'ERROR-last');
  await machine.sh('systemctl restart probe-agent');
  const written = Number(await machine.sh('journalctl -u app | grep -c ERROR')) - 1;
  expect(await resultOf('APP_LOG')).toMatchObject({
    status: 'warn',
    message: expect.stringContaining('ERROR-last'),
    values: { matches: written },
  });
  expect(await resultOf('APP_LOG')).toMatchObject({ status: 'ok', values: { matches: 0, lines: 0 } });
});

test('LOG does not take a journal that it may not read for a quiet one', async () => {
  expect(await resultOf('NO_RIGHTS')).toMatchObject({
    status: 'unknown',
    message: expect.stringContaining('user: root'),
  });
});

test('SERVICES agrees with systemctl, and warns of a service that keeps restarting', async () => {
  const running = await machine.sh('systemctl list-units --type=service --state=running --no-legend --plain');
  expect(await resultOf('SERVICES')).toMatchObject({ status: 'ok', values: { running: running.split('\n').length } });
  for (const count of ['1', '2', '3']) {
    await machine.sh('systemctl kill worker');
    await expect.poll(() => show('worker', 'NRestarts'), { timeout: 20_000 }).toBe(count);
  }
  const result = await resultOf('SERVICES');
  expect(result).toMatchObject({
    status: 'warn',
    message: expect.stringContaining('worker.service keeps restarting (3'),
  });
  // Whether systemd accounts for these depends on the control groups that the outer host lends it.
  const figures = { cpu_percent: 'CPUUsageNSec', memory_bytes: 'MemoryCurrent', tasks: 'TasksCurrent' };
  for (const [name, property] of Object.entries(figures)) {
    const isGiven = result.samples.some((one) => one.name === name && one.labels.unit === 'probe-agent.service');
    expect(isGiven).toBe(/^\d+$/.test(await show('probe-agent', property)));
  }
});

test('SERVICES is ok at the first run after a service is back, which has no CPU figure', async () => {
  await machine.sh('systemctl stop worker');
  expect(await resultOf('WORKER')).toMatchObject({ status: 'crit' });
  await machine.sh('systemctl reset-failed worker || true; systemctl start worker');
  expect(await resultOf('WORKER')).toMatchObject({ status: 'ok' });
});

test.each([
  ['needy', 'Requires=gate.service\nAfter=gate.service', 'a dependency failed'],
  ['strict', 'AssertPathExists=/run/open', 'an assertion failed'],
])('SYSTEMD_TIMERS is crit while %s.service cannot start, though it once succeeded', async (name, rule, cause) => {
  const service = (command: string) => `[Service]\nType=oneshot\nExecStart=${command}\n`;
  const timer = '[Timer]\nOnActiveSec=1ms\nAccuracySec=1ms\n';
  machine.write({
    '/etc/systemd/system/gate.service': service('test -e /run/open'),
    [`/etc/systemd/system/${name}.service`]: `[Unit]\n${rule}\n${service('true')}`,
    [`/etc/systemd/system/${name}.timer`]: timer,
    // A start that a condition skips is no failure.
    '/etc/systemd/system/skipped.service': `[Unit]\nConditionPathExists=/absent\n${service('true')}`,
    '/etc/systemd/system/skipped.timer': timer,
    '/etc/systemd/system/declined.service': `${service('true')}ExecCondition=false\n`,
    '/etc/systemd/system/declined.timer': timer,
  });
  const fire = async () => {
    await machine.sh(`systemctl restart ${name}.timer skipped.timer declined.timer`);
    await expect.poll(() => show(`${name}.timer`, 'SubState'), { timeout: 20_000 }).toBe('elapsed');
  };
  await machine.sh('systemctl daemon-reload; touch /run/open');
  await fire();
  expect(await resultOf('SYSTEMD_TIMERS')).toMatchObject({ status: 'ok' });
  await machine.sh('rm /run/open');
  await fire();
  await machine.sh('systemctl daemon-reload');
  expect(await resultOf('SYSTEMD_TIMERS')).toMatchObject({
    status: 'crit',
    message: expect.stringContaining(`could not start ${name}.service: ${cause}`),
  });
  await machine.sh(`touch /run/open; systemctl start ${name}`);
  expect(await resultOf('SYSTEMD_TIMERS')).toMatchObject({ status: 'ok' });
});

test('SYSTEMD_TIMERS is crit from a failed run until one succeeds', async () => {
  expect(await resultOf('SYSTEMD_TIMERS')).toMatchObject({ status: 'ok' });
  machine.write({ '/root/app': 'exit 3' });
  await machine.sh('systemctl start app.timer');
  await expect.poll(() => show('app', 'ActiveState'), { timeout: 20_000 }).toBe('failed');
  const result = await resultOf('SYSTEMD_TIMERS');
  expect(result).toMatchObject({
    status: 'crit',
    message: expect.stringContaining('app.service, which failed (exit code 3)'),
  });
  const age = result.samples.find(
    ({ name, labels }) => name === 'last_run_age_seconds' && labels.timer === 'app.timer',
  );
  expect(age.value).toBeLessThan(600);
  machine.write({ '/root/app': 'true' });
  await machine.sh('systemctl start app');
  expect(await resultOf('SYSTEMD_TIMERS')).toMatchObject({ status: 'ok' });
});

test.each(['root', 'nobody'])('the D-Bus client, as %s, finds what systemctl does', async (user) => {
  const program = buildSync({
    entryPoints: ['test/end-to-end/services/ask-systemd.ts'],
    bundle: true,
    format: 'esm',
    platform: 'node',
    write: false,
  });
  machine.write({ '/srv/ask.mjs': program.outputFiles[0].text });
  machine.copyIn(process.execPath, '/srv/node');
  await machine.exec(`for unit in b-${user} A-${user} '9@a\\x2db'; do systemd-run --wait --unit=$unit false; done`);
  const ask = async (args: string) =>
    JSON.parse(await machine.sh(`runuser -u ${user} -- /srv/node /srv/ask.mjs ${args}`));

  const failed = await machine.sh("systemctl list-units --state=failed --plain --no-legend --full | cut -d' ' -f1");
  expect(failed).toContain('9@a\\x2db.service');
  expect(await ask('')).toEqual(failed.split('\n'));

  const properties =
    'Id,LoadState,ActiveState,SubState,Result,NRestarts,Transient,ExecMainStatus,ExecMainExitTimestampMonotonic,Unit,LastTriggerUSec';
  // More units than are asked for at once.
  for (const units of [
    "absent.service default.target -.mount '9@a\\x2db.service'",
    "'*.timer' '*.target' '*.socket' 'systemd-*.service'",
  ]) {
    const printed = await machine.sh(`TZ=UTC systemctl show -p ${properties} -- ${units}`);
    const lines = (text: string) =>
      text
        .replace(/(?<=USec=)(\w{3} |n\/a)/, '')
        .split('\n')
        .sort()
        .join(' ');
    const found: object[] = await ask(`${properties} ${units}`);
    const asPrinted = found.map((unit) =>
      Object.entries(unit)
        .map((entry) => entry.join('='))
        .join('\n'),
    );
    expect(asPrinted.map(lines).sort()).toEqual(printed.split('\n\n').map(lines).sort());
  }
  expect(await ask("Id 'no such name'")).toBeNull();
});

test('a bus that does not answer is crit, and one that is gone is a failure', async () => {
  await machine.sh('systemctl reset-failed');
  expect(await resultOf('SYSTEMD_UNITS')).toMatchObject({ status: 'ok' });
  await machine.sh('systemctl kill --signal=STOP dbus');
  expect(await resultOf('SYSTEMD_UNITS')).toMatchObject({
    status: 'crit',
    message: expect.stringContaining('no answer within 3s'),
  });
  await machine.sh('systemctl kill --signal=CONT dbus; mv /run/dbus/system_bus_socket /run/dbus/away');
  expect(await resultOf('SYSTEMD_UNITS')).toMatchObject({
    outcome: 'failure',
    message: expect.stringContaining('systemctl'),
  });
  await machine.sh('mv /run/dbus/away /run/dbus/system_bus_socket');
  expect(await resultOf('SYSTEMD_UNITS')).toMatchObject({ status: 'ok' });
});
