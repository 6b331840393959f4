import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { assembleProgram } from '../../src/admin/install/program-folder.ts';
import { MESSAGE_IDS } from '../../src/system/log/events.ts';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';

// The tests follow one administrator through one machine, in order.
const HOST_FILE = '/etc/probe-agent/hosts/web1.yaml';
const DROP_IN = '/etc/systemd/system/probe-agent.service.d/override.conf';
const DOWNLOAD = '/root/download/bin/probe-agent';
const AS_NOBODY = 'setpriv --reuid=nobody --regid=nogroup --clear-groups';

let machine: Machine;
beforeAll(async () => {
  machine = await bootMachine({ hostname: 'Web1.example', packages: ['iputils-ping', 'sudo'] });
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, machine.path('/root/download'));
});
afterAll(() => machine?.stop());

const sh = (script: string) => machine.sh(script);
const eventually = <T>(check: () => Promise<T>) => vi.waitFor(check, { timeout: 60_000, interval: 200 });
const property = (name: string) => sh(`systemctl show probe-agent --value --property=${name}`);
const records = (query: string) => machine.journal(`-u probe-agent ${query}`);
const fileRecords = async () => jsonLines(await sh('cat /var/log/probe-agent/probe-agent.log'));
const setProbes = (probes: object) => machine.write({ [HOST_FILE]: JSON.stringify({ probes }) });

const firstRecord = (query: string) =>
  eventually(async () => {
    const [first] = await records(query);
    expect(first, query).toBeDefined();
    return first;
  });

async function reloadWith(probes: object) {
  setProbes(probes);
  await sh('systemctl reload probe-agent');
}

/** Has the service itself run these probes, and gives their results in the same order. */
async function resultsOf(...probes: object[]) {
  const names = probes.map((_, n) => `TRIED_${n}`);
  await reloadWith(
    Object.fromEntries(names.map((name, n) => [name, { cron: '0 0 29 2 *', retries: 0, ...probes[n] }])),
  );
  const results = jsonLines((await machine.exec(`probe-agent trigger ${names.join(' ')} --force --json`)).stdout);
  return names.map((name) => results.find(({ probe }) => probe === name));
}

/** Takes the outcome that each command should have in the service. */
async function expectOutcomes(outcomes: Record<string, string>) {
  const commands = Object.keys(outcomes);
  const results = await resultsOf(...commands.map((run) => ({ run })));
  expect(Object.fromEntries(commands.map((run, n) => [run, results[n]?.outcome]))).toEqual(outcomes);
}

async function restartWith(dropIn: string) {
  machine.write({ [DROP_IN]: dropIn });
  await sh('systemctl daemon-reload; systemctl restart probe-agent');
}

describe('install', () => {
  test('sets up a service that starts and measures, even under a strict umask', async () => {
    expect(await sh(`umask 077; ${DOWNLOAD} install`)).toContain(HOST_FILE);
    expect(await sh('systemctl is-enabled probe-agent')).toBe('enabled');
    expect(await sh('systemd-analyze verify probe-agent.service 2>&1')).toBe('');
    await sh('probe-agent check; systemctl start probe-agent');
    const memory = await firstRecord('PROBE=MEMORY OUTCOME=success');
    expect(memory).toMatchObject({ _PID: await property('MainPID'), _UID: await sh('id -u probe-agent') });
    expect(await firstRecord('PROBE=INVENTORY')).toMatchObject({ OUTCOME: 'success' });
    expect(memory).toMatchObject({ _TRANSPORT: 'journal', MESSAGE_ID: MESSAGE_IDS.probe_succeeded });
    await eventually(async () =>
      expect(await sh('systemctl status probe-agent')).toMatch(/Status: "\d+ probes.*\d ok/),
    );
  });

  test.each([
    [`${AS_NOBODY} probe-agent install`, 77, 'run it with sudo'],
    [`${AS_NOBODY} probe-agent status`, 77, 'sudo'],
    ['probe-agent install --state /srv/state', 64, 'systemctl edit'],
    ['probe-agent install --host ../web1', 64, 'not a host name'],
  ])('%s is refused, with advice', async (command, code, advice) => {
    expect(await machine.exec(command)).toMatchObject({ code, stderr: expect.stringContaining(advice) });
  });

  test('after its state is wiped, a command makes the folder for the service and not for root', async () => {
    await sh('systemctl stop probe-agent; rm -r /var/lib/probe-agent');
    await machine.exec('probe-agent status');
    expect(await sh('stat -c %U:%a /var/lib/probe-agent')).toBe('probe-agent:750');
    await sh('systemctl start probe-agent');
  });

  test("root's commands act as the service's user, also from a copy that only root may read", async () => {
    await reloadWith({ WHO: { run: 'id -Gn' } });
    for (const command of ['probe-agent', DOWNLOAD]) {
      const [result] = jsonLines(await sh(`cd /root; ${command} once WHO --json`));
      expect(result.message).toBe('probe-agent systemd-journal');
    }
    expect(await sh('find /var/lib/probe-agent /var/log/probe-agent ! -user probe-agent')).toBe('');
  });
});

describe('the journal', () => {
  test("a probe enabled by editing the host's YAML runs, and its failure can be found and explained", async () => {
    setProbes({ BROKEN: { run: 'printf "no disk\\nPRIORITY=0\\n" >&2; exit 4', retries: 1, retry_delay: '10ms' } });
    const failure = await firstRecord('PROBE=BROKEN OUTCOME=failure');
    expect(failure).toMatchObject({ PRIORITY: '3', ERROR_KIND: 'exit', EXIT_CODE: '4' });
    expect(failure.STDERR).toContain('no disk\nPRIORITY=0');
    expect(await sh('journalctl -u probe-agent -p err')).toContain(failure.MESSAGE.split('\n')[0]);
    expect(await records(`RUN_ID=${failure.RUN_ID} EVENT=probe_retrying`)).toMatchObject([{ PRIORITY: '4' }]);
    expect(await sh('journalctl -u probe-agent -x PROBE=BROKEN')).toContain('probe-agent once BROKEN --trace');
    await eventually(async () => expect(await property('StatusText')).toContain('BROKEN'));
  });

  test('one query by CODE_FILE shows the line that broke', async () => {
    const script = '/etc/probe-agent/probes/every_minute/backup-size.sh';
    machine.write({ [script]: '#!/bin/bash\nset -e\nmeasure() {\n  stat /srv/missing\n}\nmeasure\n' });
    await reloadWith({ BACKUP_SIZE: { retries: 0 } });
    await firstRecord('PROBE=BACKUP_SIZE OUTCOME=failure');
    expect((await machine.journal(`CODE_FILE=${script}`))[0]).toMatchObject({
      CODE_LINE: '4',
      CODE_FUNC: 'measure',
      MESSAGE: expect.stringContaining('stat /srv/missing'),
    });
    await sh(`rm ${script}`);
  });

  test('each record arrives once, also across a stall and a stop of journald', async () => {
    await reloadWith({ UPTIME: { every: '1s' } });
    const twoMoreRuns = async () => {
      const before = (await fileRecords()).length;
      await eventually(async () => expect((await fileRecords()).length).toBeGreaterThan(before + 1));
    };
    await sh('systemctl kill --signal=STOP systemd-journald');
    await twoMoreRuns();
    await sh('systemctl kill --signal=CONT systemd-journald; journalctl --sync');
    await sh('systemctl stop systemd-journald.socket systemd-journald-dev-log.socket systemd-journald.service');
    await twoMoreRuns();
    await sh('systemctl start systemd-journald.socket systemd-journald-dev-log.socket systemd-journald.service');
    const written = (await fileRecords()).map(({ msg }) => msg);
    await eventually(async () => {
      const sent = (await machine.journal('SYSLOG_IDENTIFIER=probe-agent')).map(({ MESSAGE }) => MESSAGE);
      // The reload command's own output has the same name.
      expect(sent.filter((message) => !message.startsWith('Reloaded')).slice(0, written.length)).toEqual(written);
    });
  });

  test('when the log disk fills and frees, probes and the journal go on and the file resumes', async () => {
    await sh('mount -t tmpfs -o size=256k tmpfs /var/log/probe-agent; systemctl restart probe-agent');
    await sh('cat /dev/zero >/var/log/probe-agent/filler || true');
    await eventually(async () => {
      await sh('probe-agent trigger CPU MEMORY DISK_SPACE NETWORK || true');
      expect(await records('EVENT=log_failing')).not.toEqual([]);
    });
    const [{ __CURSOR }] = await records('EVENT=log_failing');
    const meanwhile = await firstRecord(`--after-cursor='${__CURSOR}' PROBE=UPTIME`);
    await sh('rm /var/log/probe-agent/filler');
    await firstRecord('EVENT=log_recovered');
    expect(await records('EVENT=log_failing')).toHaveLength(1);
    expect((await fileRecords()).map(({ run_id }) => run_id)).toContain(meanwhile.RUN_ID);
  });
});

describe('the sandbox', () => {
  test('scores 3.0 or better', async () => {
    const report = await sh('systemd-analyze security probe-agent');
    expect(Number(/Overall exposure level.*: ([\d.]+)/.exec(report)?.[1])).toBeLessThanOrEqual(3);
  });

  test('DISK_SPACE agrees with df outside it, on /home and /tmp too', async () => {
    await sh('mount -t tmpfs -o size=20m tmpfs /home; systemctl restart probe-agent');
    await sh('head -c 5M /dev/zero >/home/big; head -c 9M /dev/zero >/tmp/big');
    const mounts = ['/', '/home', '/tmp', '/dev'];
    const [{ samples }] = await resultsOf({ type: 'DISK_SPACE', with: { mounts } });
    for (const mount of mounts) {
      const value = (name: string) => samples.find((one) => one.name === name && one.labels.mount === mount).value;
      const [size, used] = (await sh(`df -B1 --output=size,used ${mount} | tail -n 1`)).split(/ +/).map(Number);
      expect(value('size_bytes'), mount).toBe(size);
      // The root is on the host's disk, which others write to.
      expect(Math.abs(value('used_bytes') - used), mount).toBeLessThan(mount === '/' ? size / 20 : 1 << 20);
    }
  });

  test('scripts see every process and the journal, can ping, and write only their own folders', async () => {
    await expectOutcomes({
      'ps -o user= -p 1 | grep root': 'success',
      'journalctl -q _PID=1 -n 1 | grep systemd': 'success',
      'ping -c 1 127.0.0.1': 'success',
      'touch "$TMPDIR/a" "$PROBE_STATE_DIR/a"': 'success',
      // The mode of this /home lets everyone write.
      'touch /home/a': 'failure',
    });
  });

  test('the drop-ins in the docs do what they say', async () => {
    const docs = readFileSync('docs/service.md', 'utf8');
    const [write, read, noPing] = [...docs.matchAll(/```ini\n(.*?)```/gs)].map(([, text]) => text);
    machine.write({ '/etc/sudoers.d/probe-agent': 'probe-agent ALL=(root) NOPASSWD: /usr/bin/id -u\n' });
    await sh('install -d -o probe-agent /srv/reports; echo "127.0.1.1 $(hostname)" >>/etc/hosts');
    const [writes, reads, pings, sudoes] = [
      'touch /srv/reports/a',
      'wc -l </etc/shadow',
      'ping -c 1 127.0.0.1',
      'sudo -n id -u',
    ];
    await expectOutcomes({ [writes]: 'failure', [reads]: 'failure', [sudoes]: 'failure' });
    await restartWith(noPing + write + read);
    await expectOutcomes({ [writes]: 'success', [reads]: 'success', [pings]: 'failure' });
    // The first release advised this drop-in, so hosts still have it.
    const opened = `NoNewPrivileges=no CapabilityBoundingSet=~ DevicePolicy=auto ProtectKernelTunables=no
      ProtectKernelModules=no ProtectKernelLogs=no RestrictAddressFamilies= RestrictNamespaces=no RestrictRealtime=no
      RestrictSUIDSGID=no LockPersonality=no SystemCallArchitectures= SystemCallFilter=`;
    await restartWith(`[Service]\n${opened.replace(/\s+/g, '\n')}\n`);
    await expectOutcomes({ [sudoes]: 'success' });
  });
});

describe("the service's life", () => {
  const NIGHTLY = { run: 'echo ran >>"$PROBE_STATE_DIR/runs"; echo 1', every: 'year' };
  const nightlyRuns = () => sh('find /var/lib/probe-agent -name runs -exec cat {} +');
  /** By the second of these, anything that was due at the start has had its turn. */
  const twoRunsOfThisAgent = () =>
    eventually(async () => {
      const runs = await records(`-b _PID=${await property('MainPID')} PROBE=UPTIME OUTCOME=success`);
      expect(runs.length).toBeGreaterThan(1);
    });

  test('a restart does not repeat a success', async () => {
    await reloadWith({ NIGHTLY, UPTIME: { every: '1s' } });
    await firstRecord('PROBE=NIGHTLY OUTCOME=success');
    await restartWith('');
    await twoRunsOfThisAgent();
    expect(await nightlyRuns()).toBe('ran');
  });

  test('a bad kit fails the reload, and the agent goes on as it was, also after a reboot', async () => {
    const pid = await property('MainPID');
    machine.write({ [HOST_FILE]: 'probes:\n  UPTIME:\n    evry: 1s\n' });
    expect((await machine.exec('systemctl reload probe-agent')).code).not.toBe(0);
    expect((await firstRecord('EVENT=config_rejected -r')).MESSAGE).toMatch(/web1.yaml:3:5.*"every"/);
    expect(await property('MainPID')).toBe(pid);

    await machine.reboot();
    await twoRunsOfThisAgent();
    expect(await records('-b EVENT=config_rejected')).toMatchObject([{ PRIORITY: '2' }]);
    expect(await property('StatusText')).toContain('last good config');
    expect(await nightlyRuns()).toBe('ran');
  });

  test('a bad kit with no last good config fails the start, and is not tried again', async () => {
    machine.write({ [DROP_IN]: '[Service]\nStateDirectory=\nStateDirectory=probe-agent-fresh\n' });
    expect((await machine.exec('systemctl daemon-reload; systemctl restart probe-agent')).code).not.toBe(0);
    expect([await property('ExecMainStatus'), await property('SubState')]).toEqual(['78', 'failed']);
  });

  test('the watchdog leaves a working agent alone, and restarts a frozen one', async () => {
    setProbes({});
    await restartWith('[Service]\nWatchdogSec=6s\nRestartSec=0\n');
    const pid = await property('MainPID');
    const fedAt = () => property('WatchdogTimestampMonotonic').then(Number);
    const started = await fedAt();
    await eventually(async () => expect(await fedAt()).toBeGreaterThan(started));
    expect(await property('MainPID')).toBe(pid);
    await sh(`kill -STOP ${pid}`);
    await eventually(async () =>
      expect([await property('NRestarts'), await property('SubState')]).toEqual(['1', 'running']),
    );
    expect(await sh('journalctl -u probe-agent')).toContain('Watchdog timeout');
  });

  test('without native code it still starts, and logs with priorities', async () => {
    setProbes({ PLAIN: { run: 'exit 4', retries: 0 } });
    await restartWith('[Service]\nEnvironment=PROBE_AGENT_NATIVE=off\n');
    const failure = await firstRecord(`-b -p err _PID=${await property('MainPID')} --grep='PLAIN failed' || true`);
    expect(failure).toMatchObject({ _TRANSPORT: 'stdout', PRIORITY: '3' });
    await eventually(async () => expect(await property('StatusText')).toContain('PLAIN'));
  });

  test('a stop records the run as interrupted and leaves no process', async () => {
    setProbes({ STUBBORN: { run: 'trap "" TERM; setsid sleep 601 & sleep 602', timeout: '10m', kill_after: '200ms' } });
    await restartWith('');
    await eventually(() => sh('pgrep -fx "sleep 601"; pgrep -fx "sleep 602"'));
    await sh('systemctl stop probe-agent');
    expect(await sh('pgrep -au probe-agent || true')).toBe('');
    expect(await property('Result')).toBe('success');
    await firstRecord('-b PROBE=STUBBORN OUTCOME=interrupted');
    expect(await records('-b PROBE=STUBBORN OUTCOME=failure')).toEqual([]);
  });

  test('installing again, from the installed copy, restarts the service and keeps kit and state', async () => {
    setProbes({ NIGHTLY, UPTIME: { every: '1s' } });
    await sh('rm -r /etc/probe-agent/probes; systemctl start probe-agent');
    const kit = () => sh('find /etc/probe-agent -type f -exec sha256sum {} + | sort');
    const [before, pid] = [await kit(), await property('MainPID')];
    expect(await sh('probe-agent install')).toContain('restarted');
    expect(await property('MainPID')).not.toBe(pid);
    await twoRunsOfThisAgent();
    expect(await kit()).toBe(before);
    expect(await nightlyRuns()).toBe('ran');
    expect(await sh('realpath /opt/probe-agent/releases/*')).toBe(await sh('realpath /opt/probe-agent/current'));
  });

  test('an upgrade that cannot run changes nothing', async () => {
    const state = async () => [
      await sh('ls -l /opt/probe-agent/current; ls /opt/probe-agent/*'),
      await property('MainPID'),
    ];
    const before = await state();
    // This copy works for root alone, as would one whose Node needs a library under /root.
    await sh(
      `cp -a /root/download /root/fragile; sed -i '1a if (process.getuid()) process.exit(9);' /root/fragile/dist/probe-agent.js`,
    );
    expect(await machine.exec('/root/fragile/bin/probe-agent install')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('exit status 9'),
    });
    expect(await state()).toEqual(before);
  });

  test('uninstall removes the service and the program, and keeps kit and data', async () => {
    expect(await sh('probe-agent install --uninstall')).toMatch(/kept.*\/etc\/probe-agent.*\/var\/lib\/probe-agent/s);
    expect(await property('LoadState')).toBe('not-found');
    expect(await sh('pgrep -au probe-agent || true')).toBe('');
    expect(await sh('find /opt /usr/local /etc/systemd -name "probe-agent*" ! -name "*.d"')).toBe('');
    expect(await sh(`cat ${HOST_FILE}`)).toContain('NIGHTLY');
    expect(await nightlyRuns()).toBe('ran');
    expect(await sh(`${DOWNLOAD} install --uninstall`)).toContain('not installed');
  });
});
