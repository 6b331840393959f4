import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';

const KIT = '/etc/probe-agent';
/** `TEST_SUITE=bullseye` runs these on systemd 247. */
const SUITE = process.env.TEST_SUITE;
const SECRET = 'correct-horse-battery';

const YAML = `
watch: false
defaults: { retries: 0 }
probes:
  MEASURE: { run: 'echo uid=$(id -u)', user: app, every: year, catch_up: false, crit: uid > 0 }
  PRIVATE_FILE: { type: FILE, user: root, every: year, catch_up: false, with: { path: /root/private/* } }
  HARDWARE: { user: root, every: year, catch_up: false }
  DROPPED_IN: { user: app, catch_up: false }
  PLAIN: { run: echo 1, every: year, catch_up: false }
  LEGACY: { type: HEARTBEAT, every: year, user: app }
jobs:
  AT_BOOT: { at: boot, run: echo >>/srv/boots, user: root }
  WHO:
    run: 'id -un; id -Gn; echo "$HOME $LOGNAME $PWD $(umask) $(nice)"; echo to stderr >/dev/stderr; echo "$TOKEN"; touch made "$PROBE_STATE_DIR/kept"'
    user: app
    group: mail
    cwd: /srv/app
    nice: 7
    env: { TOKEN: { file: /etc/token } }
  SANDBOXED:
    run: 'id -un; grep -E "^(NoNewPrivs|Seccomp|CapEff):" /proc/self/status; touch "$PROBE_STATE_DIR/kept"; touch /srv/open/x'
  LIMITED:
    run: 'systemctl show "$(basename "$(tail -n 1 /proc/self/cgroup)")" -p MemoryMax -p TasksMax -p CPUQuotaPerSecUSec'
    user: root
    limits: { memory: 64MiB, cpu: 50%, tasks: 20 }
  STUBBORN: { run: 'trap "" TERM; env -i setsid sleep 7001 & sleep 7002', user: root, timeout: 1s, kill_after: 1s }
  BASH: { run: [/srv/fails.sh], user: root }
  CHANGEABLE: { run: 'cd /srv/app && ./own.sh', user: root }
  AT_HOME: { run: pwd, user: app, cwd: "~" }
  OWN: { run: 'cd /srv/app && ./own.sh', user: app }
  LINKED_SECRET: { run: 'echo $TOKEN', user: app, env: { TOKEN: { file: /srv/app/token } } }
  "OFF": { run: touch /srv/open/off, user: root, enabled: false }
  LONG_ROOT: { run: /srv/long.sh, user: root }
  KILLED_ROOT: { run: [/srv/long.sh], user: root }
  KILLED_AGENT: { run: [/srv/long.sh] }
  TIDY: { run: 'trap "" TERM; kill 0; perl -e "1 until wait < 0"', user: app }
  LONG_AGENT: { run: /srv/long.sh }
`;

let machine: Machine;
const sh = (script: string) => machine.sh(script);
const until = (script: string) =>
  vi.waitUntil(async () => (await machine.exec(script)).code === 0, { timeout: 90_000, interval: 250 });
const history = async (name: string) => jsonLines(await sh(`probe-agent history ${name} --json`));

async function trigger(name: string) {
  const { stdout, stderr } = await machine.exec(`probe-agent trigger ${name} --force --json`);
  expect(stdout, stderr).not.toBe('');
  return jsonLines(stdout)[0];
}

/** Sends lines to one of the helper's sockets, and gives what came back. */
async function ask(user: string, socket: string, request: string) {
  const become = `setpriv --reuid=${user} --regid=${user} --clear-groups`;
  return sh(`${become} /usr/lib/probe-agent/bin/node /srv/ask.cjs /run/probe-agent/${socket}.sock '${request}'`);
}

/** Starts jobs that wait for /tmp/finish, without waiting for them. */
async function startLong(...names: string[]) {
  await sh(`rm -f /tmp/finish /tmp/starts-*; probe-agent trigger ${names.join(' ')} --force >/dev/null 2>&1 &`);
  for (const name of names) await until(`test -s /tmp/starts-${name}`);
}

async function nextResult(name: string, before: number) {
  return vi.waitUntil(async () => (await history(name))[before], { timeout: 90_000, interval: 500 });
}

beforeAll(async () => {
  const [{ deb }, booted] = await Promise.all([release(), bootMachine({ suite: SUITE })]);
  machine = booted;
  machine.copyIn(deb, '/srv/agent.deb');
  machine.write({
    [`${KIT}/default.yaml`]: YAML,
    [`${KIT}/probes/yearly/dropped-in.sh`]: '#!/bin/sh\nid -un\n',
    '/etc/token': `${SECRET}\n`,
    '/root/private/key': 'x',
    '/srv/app/own.sh': '#!/bin/sh\necho ran\n',
    '/srv/fails.sh': '#!/bin/bash\nset -e\n. "$PROBE_LIB"\necho working\ncp /missing /tmp\n',
    '/srv/long.sh': `#!/bin/sh
trap 'exit 0' TERM
echo "$PROBE_RUN_ID" >>"/tmp/starts-$PROBE_NAME"
echo before
until [ -e /tmp/finish ]; do sleep 0.1; done
echo after
`,
    '/srv/ask.cjs': `const socket = require('net').connect(process.argv[2]);
socket.on('error', (error) => console.log(error.code)).pipe(process.stdout);
socket.write(process.argv[3] + '\\nstart\\n');`,
  });
  await sh(`useradd --create-home --groups adm app; mkdir -m 1777 /srv/open; chown -R app /srv/app
    chmod 600 /etc/token; chmod 700 /root/private; chmod 755 /srv/*.sh /srv/app/own.sh ${KIT}/probes/yearly/*
    ln -s /etc/token /srv/app/token
    dpkg --force-unsafe-io -i /srv/agent.deb </dev/null`);
});
afterAll(() => machine?.stop());

describe('with only the package installed', () => {
  test("a job gets its user's groups, home and folder, and its output is kept in order and masked", async () => {
    const result = await trigger('WHO');
    expect(result).toMatchObject({ outcome: 'success', status: 'ok' });
    expect(result.warnings).toBeUndefined();
    expect(await sh('find /var/lib/probe-agent* -name "*.output" -o -name "*.live"')).toBe('');
    const lines = ['app', 'mail adm app', '/home/app app /srv/app 0022 7', 'to stderr', '***'];
    expect((await sh('probe-agent output WHO')).split('\n')).toEqual(lines);
    expect(await trigger('AT_HOME')).toMatchObject({ message: '/home/app' });
    expect(await sh('stat -c %U:%G:%a /srv/app/made')).toBe('app:mail:644');
    expect((await machine.exec(`grep -rl ${SECRET} /var/lib/probe-agent* /var/log /run/systemd`)).stdout).toBe('');
  });

  test("a job without a user stays in the agent's sandbox", async () => {
    expect((await trigger('SANDBOXED')).error.message).toMatch(/\/srv\/open\/x.*Read-only file system/);
    const agent = await sh(
      'grep -E "^(NoNewPrivs|Seccomp|CapEff):" /proc/$(systemctl show probe-agent -P MainPID)/status',
    );
    expect(await sh('probe-agent output SANDBOXED')).toContain(
      `probe-agent\n${agent}\ntouch: cannot touch '/srv/open/x'`,
    );
    const score = /exposure level .*: ([\d.]+)/.exec(await sh('systemd-analyze security probe-agent'))?.[1];
    expect(Number(score)).toBeLessThanOrEqual(3);
  });

  test('probes, dropped-in scripts and built-ins take a user, also under once', async () => {
    const uid = Number(await sh('id -u app'));
    expect(await trigger('MEASURE')).toMatchObject({ status: 'crit', samples: [{ name: 'uid', value: uid }] });
    expect(await trigger('DROPPED_IN')).toMatchObject({ message: 'app' });
    const { report } = await trigger('HARDWARE');
    expect([report.source, report.partial]).toEqual(['systeminformation', undefined]);
    const [file] = jsonLines(await sh('probe-agent once PRIVATE_FILE --json'));
    expect(file.samples).toContainEqual({ name: 'count', value: 1 });
  });

  test("limits are set on the run's own unit", async () => {
    const { message } = await trigger('LIMITED');
    for (const limit of ['MemoryMax=67108864', 'TasksMax=20', 'CPUQuotaPerSecUSec=500ms'])
      expect(message).toContain(limit);
  });

  test("a root job's failing bash line is found", async () => {
    const error = { file: '/srv/fails.sh', line: 5, exit_code: 1, stderr: expect.stringMatching(/^working\ncp: /) };
    expect(await trigger('BASH')).toMatchObject({ status: 'crit', error });
  });

  test('a root job that ignores TERM is ended at its timeout, and nothing stays behind', async () => {
    expect(await trigger('STUBBORN')).toMatchObject({ outcome: 'failure', error: { kind: 'timeout' } });
    expect((await machine.exec("pgrep -f '^sleep 700[12]'")).stdout).toBe('');
    await until("! systemctl list-units --all --plain 'probe-agent-*' | grep -E '@|scope'");
    expect((await machine.exec('ls -d /tmp/probe-agent-*')).stdout).toBe('');
  });
});

describe('a job that stays in cron', () => {
  const wrap = (user: string, code: number) =>
    machine.exec(`runuser -u ${user} -- sh -c 'umask 077; probe-agent wrap legacy -- sh -c "exit ${code}"'`);

  test('reports as its own user, also while the agent is down, and no other user can', async () => {
    await sh('systemctl reload probe-agent; systemctl stop probe-agent');
    expect(await wrap('app', 3)).toMatchObject({ code: 3, stderr: '' });
    expect(await wrap('nobody', 0)).toMatchObject({ code: 0, stderr: '' });
    expect((await machine.exec('runuser -u nobody -- ls /var/cache/probe-agent')).code).not.toBe(0);
    await sh('systemctl start probe-agent');
    expect(await nextResult('LEGACY', 0)).toMatchObject({ status: 'crit', error: { exit_code: 3 } });
    await wrap('root', 0);
    await until('test -z "$(ls /var/cache/probe-agent)"');
    expect((await history('LEGACY')).map(({ status }) => status)).toEqual(['crit', 'ok']);
  });
});

describe('root refuses', () => {
  const RUN = `${'0'.repeat(26)} 1`;

  test.each([
    ['another user', 'app', 'user', `WHO ${RUN}`, 'EACCES'],
    ['a name that the kit lacks', 'probe-agent', 'user', `NONE ${RUN}`, 'defines no NONE'],
    ['a job that is off', 'probe-agent', 'user', `OFF ${RUN}`, 'is switched off'],
    ['an ordinary probe', 'probe-agent', 'sandbox', `PLAIN ${RUN}`, 'is no job'],
    ['a sandboxed job outside the sandbox', 'probe-agent', 'user', `SANDBOXED ${RUN}`, 'has no \\"user\\"'],
    ['anything but a name and a run', 'probe-agent', 'user', 'WHO ../run 1', 'a request is a name'],
  ])('%s', async (_, user, socket, request, reason) => {
    const answer = await ask(user, socket, request);
    expect(answer).toContain(reason);
    expect(answer).not.toContain('"ready"');
  });

  test('a run that has been started before', async () => {
    const [{ run_id }] = await history('WHO');
    expect(await ask('probe-agent', 'user', `WHO ${run_id} 1`)).toContain('has been started before');
  });

  test("another user's program, which that user may run", async () => {
    const reason = /only root may be able to change \/srv\/app\/own.sh, but \/srv\/app belongs to user/;
    expect(await trigger('CHANGEABLE')).toMatchObject({ status: 'crit', message: expect.stringMatching(reason) });
    expect((await machine.exec('probe-agent check')).stderr).toMatch(reason);
    expect(await trigger('OWN')).toMatchObject({ status: 'ok', message: 'ran' });
  });

  test("to read a secret of root's through a user's link", async () => {
    expect((await trigger('LINKED_SECRET')).message).toContain('/srv/app/token: permission denied');
  });

  test.each([
    [`chown app ${KIT}/default.yaml`, `chown root ${KIT}/default.yaml`, `${KIT}/default.yaml belongs to user`],
    [`chmod g+w ${KIT}/groups`, `chmod g-w ${KIT}/groups`, `${KIT}/groups is writable by its group`],
    ['chmod o+w /etc', 'chmod o-w /etc', '/etc is writable by everyone'],
  ])('a kit after %s', async (change, undo, reason) => {
    await sh(change);
    const { message } = await trigger('OWN').finally(() => sh(undo));
    expect(message).toContain(`refused: only root may be able to change the kit's YAML, but ${reason}`);
  });

  test("a job that only the agent's last good config defines, and runs its own while the kit has an error", async () => {
    await sh(`systemctl stop probe-agent; echo 'jobs: [' >${KIT}/local.yaml
      sed -i 's|/srv/fails.sh|/usr/bin/id|' /var/lib/probe-agent/last-good-config.json; systemctl start probe-agent`);
    const results = [await trigger('BASH'), await trigger('OWN')];
    await sh(`rm ${KIT}/local.yaml; systemctl reload probe-agent`);
    expect(results).toMatchObject([
      { message: expect.stringContaining('has not loaded this version') },
      { message: 'ran' },
    ]);
  });
});

describe('a job', () => {
  const JOBS = ['LONG_ROOT', 'LONG_AGENT'];

  test('runs on through a restart, kill -9 and dpkg -i, and is started and recorded once', async () => {
    await startLong(...JOBS);
    const followed = sh('probe-agent output LONG_ROOT --follow');
    await sh('systemctl restart probe-agent; systemctl kill --signal=KILL probe-agent; systemctl restart probe-agent');
    await sh('dpkg --force-unsafe-io -i /srv/agent.deb </dev/null');
    expect(await ask('probe-agent', 'user', `LONG_ROOT ${'1'.repeat(26)} 1`)).toContain('is still going');
    expect(await sh('probe-agent output LONG_AGENT')).toBe('before');
    await sh('touch /tmp/finish');
    expect(await followed).toBe('before\nafter');
    for (const name of JOBS) await nextResult(name, 0);
    await sh('systemctl restart probe-agent');
    for (const name of JOBS) {
      expect(await history(name)).toMatchObject([{ outcome: 'success', run_id: await sh(`cat /tmp/starts-${name}`) }]);
      expect(await sh(`probe-agent output ${name}`)).toBe('before\nafter');
    }
  });

  test('that ends while the agent is down is recorded at its next start', async () => {
    await startLong('LONG_ROOT');
    await sh('systemctl stop probe-agent; touch /tmp/finish');
    await until('! pgrep -f "[t]ask-root-helper"');
    await sh('systemctl start probe-agent');
    expect(await nextResult('LONG_ROOT', 1)).toMatchObject({
      outcome: 'success',
      message: expect.stringContaining('after'),
    });
  });

  test('is cancelled by an agent that adopted it', async () => {
    await startLong('LONG_ROOT');
    await sh('systemctl restart probe-agent; probe-agent cancel LONG_ROOT');
    expect(await nextResult('LONG_ROOT', 2)).toMatchObject({ outcome: 'interrupted', status: 'crit' });
    expect((await machine.exec('pgrep -f "[/]srv/long.sh"')).stdout).toBe('');
  });

  test('that exits 0 after systemctl kill is interrupted, unlike one that signals its own processes', async () => {
    await startLong('KILLED_ROOT', 'KILLED_AGENT');
    await sh("systemctl kill 'probe-agent-run-KILLED_*'");
    const message = expect.stringContaining('signalled from outside');
    for (const name of ['KILLED_ROOT', 'KILLED_AGENT']) {
      expect(await nextResult(name, 0)).toMatchObject({ outcome: 'interrupted', status: 'crit', message });
    }
    expect(await trigger('TIDY')).toMatchObject({ outcome: 'success', message: 'finished' });
    await until('! pgrep -x probe-watcher');
  });

  test('is ended with its helper', async () => {
    await startLong('LONG_ROOT');
    await sh("systemctl kill --signal=KILL 'probe-agent-user@*'");
    const message = expect.stringContaining('its helper was ended');
    expect(await nextResult('LONG_ROOT', 3)).toMatchObject({ outcome: 'interrupted', status: 'crit', message });
    await until('! pgrep -f "[/]srv/long.sh"');
  });

  test('that a reboot cuts off is interrupted and crit, though it exits 0 on TERM, and is not run again', async () => {
    await startLong('LONG_ROOT');
    await machine.reboot();
    expect(await nextResult('LONG_ROOT', 4)).toMatchObject({ outcome: 'interrupted', status: 'crit' });
    expect(await sh('probe-agent output LONG_ROOT')).toMatch(/^before/);
    expect((await machine.exec('pgrep -f "[/]srv/long.sh"')).stdout).toBe('');
  });

  test('with at: boot has run once for that reboot, and not for any restart', async () => {
    expect(await nextResult('AT_BOOT', 0)).toMatchObject({ outcome: 'success' });
    await sh('systemctl restart probe-agent');
    await trigger('PLAIN');
    expect(await sh('probe-agent running --json; wc -l </srv/boots')).toBe('1');
  });
});
