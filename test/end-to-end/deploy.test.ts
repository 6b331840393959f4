import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { assembleProgram } from '../../src/admin/install/program-folder.ts';
import { jsonLines, PROGRAM, probeAgent } from '../support/cli.ts';
import { needPackages } from '../support/debian.ts';
import { bootFleetHost, commitAll } from '../support/deploy-fleet.ts';
import type { Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';
import { type Files, writeFiles } from '../support/scratch.ts';
import { type SshNetwork, startSshNetwork } from '../support/ssh-hosts.ts';

// The tests follow one fleet, in order. web1 is the canary, and db1 is reached as a user with sudo.
const ETC = '/etc/probe-agent';
const ODD = `data/-it's a "table" $(reboot).txt`;
const SCRIPT = 'probes/every_minute/edition.sh';
const PATIENCE = { timeout: 60_000 };

let network: SshNetwork;
let web1: Machine;
let db1: Machine;
let kit: string;
let edition = 0;

beforeAll(async () => {
  needPackages('git');
  network = await startSshNetwork();
  [web1, db1] = await Promise.all([bootFleetHost(network, 'web1'), bootFleetHost(network, 'db1')]);
  kit = join(network.dir, `-my "kit's" folder`);
  setKit({ [ODD]: 'odd\n', 'local.yaml': 'concurrency: 1\n', 'fleet.yaml': fleetFile('admin@db1') });
});
afterAll(async () => {
  await Promise.all([web1?.stop(), db1?.stop()]);
  await network?.stop();
});

const fleetFile = (...others: string[]) =>
  JSON.stringify({ hosts: ['web1', ...others], canary: ['web1'], ssh: { config: network.config } });

/** A new edition, whose number is in three files. The disk is always crit, and the daily probe is never due. */
function setKit(files: Files = {}, probes: object = {}) {
  edition++;
  const heavy = { run: 'touch "$PROBE_STATE_DIR/ran"', cron: '0 0 29 2 *' };
  const all = { DISK_SPACE: { with: { mounts: ['/'] }, crit: 'used_percent >= 0' }, HEAVY: heavy, ...probes };
  writeFiles(kit, {
    'default.yaml': `# ${edition}\n${JSON.stringify({ defaults: { retries: 0 }, probes: all })}\n`,
    'data/edition': `# ${edition}\n`,
    [SCRIPT]: `#!/bin/sh\n# ${edition}\necho ${edition}\n`,
    ...files,
  });
  return edition;
}

/** The edition on a host's disk. A mix fails the test. */
async function editionOn(host: Machine) {
  const marks = (await host.sh(`cd ${ETC}; grep -h '^# ' default.yaml data/edition ${SCRIPT}`)).split('\n');
  expect(marks).toEqual([marks[0], marks[0], marks[0]]);
  return Number(marks[0].slice(2));
}

const running = async (host: Machine) =>
  jsonLines(await host.sh('probe-agent trigger EDITION --json'))[0].samples[0].value;
const identity = (host: Machine) => host.sh(`stat -c '%i %z' ${ETC}; systemctl show probe-agent -p MainPID`);
const fleet = async (...args: string[]) =>
  jsonLines((await probeAgent(['fleet', '--config', kit, '--json', ...args])).stdout);

async function deploy(...args: string[]) {
  const ran = await probeAgent(['deploy', ...(args.includes('--git') ? [] : ['--config', kit]), '--json', ...args]);
  const reports = jsonLines(ran.stdout);
  const said = ran.stdout + ran.stderr;
  return { ...ran, said, reports, outcomes: Object.fromEntries(reports.map(({ host, outcome }) => [host, outcome])) };
}

async function expectDeploy(args: string[], code: number, outcomes: Record<string, string>) {
  const done = await deploy(...args);
  expect({ code: done.code, ...done.outcomes }, done.said).toEqual({ code, ...outcomes });
  return done;
}

describe('a first deploy', () => {
  test('only tells what it would do in a dry run', async () => {
    const { reports } = await expectDeploy(['--dry-run'], 0, { web1: 'would_change', db1: 'would_change' });
    expect(reports[0].changes).toContainEqual({ path: ODD, how: 'added' });
    expect(await web1.sh('ls /opt /etc | grep -c probe-agent || true')).toBe('0');
    expect(await fleet('web1')).toEqual([{ host: 'web1', agent: 'not_installed' }]);
  });

  test('gives a bare host the service, and replaces an untouched starter kit but not what is the host’s own', async () => {
    assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, db1.path('/root/download'));
    await db1.sh(`/root/download/bin/probe-agent install; cd ${ETC}; install -d -m 750 -g probe-agent secrets
      echo hush >secrets/key; chmod 644 secrets/key
      echo 'probes: { OWN: { run: test "$KEY" = hush, env: { KEY: { file: secrets/key } } } }' >local.yaml`);
    const own = () => db1.sh(`cd ${ETC}; stat -c '%n %a %U %G' secrets; stat -c '%n %i %a %y' secrets/key local.yaml`);
    const before = await own();

    const { reports, stderr } = await expectDeploy([], 0, { web1: 'deployed', db1: 'deployed' });
    expect([await running(web1), await running(db1)]).toEqual([edition, edition]);
    expect(await own()).toBe(before);
    expect(await db1.sh(`probe-agent trigger OWN >/dev/null; find ${ETC}.releases -name key -o -name local.yaml`)).toBe(
      '',
    );
    expect(readFileSync(web1.path(join(ETC, ODD)), 'utf8')).toBe('odd\n');
    expect(await web1.sh(`ls -A ${ETC} /opt /var/lib/probe-agent/probes/HEAVY 2>&1 || true`)).not.toMatch(
      /local|incoming|\bran\b/,
    );
    expect(await web1.sh('systemctl is-enabled probe-agent probe-agent-deploy.timer')).toBe('enabled\ndisabled');

    const saved = JSON.parse(await db1.sh('cat /var/lib/probe-agent/last-good-config.json'));
    const line = { agent: 'running', kit_id: saved.config.kit.id, version: reports[0].version, source: kit };
    expect(await fleet()).toMatchObject([line, line]);
    expect(stderr).toContain(`Kit ${line.kit_id}`);
  });

  test('is not repeated by a second run', async () => {
    const before = await Promise.all([web1, db1].map(identity));
    await expectDeploy([], 0, { web1: 'unchanged', db1: 'unchanged' });
    expect(await Promise.all([web1, db1].map(identity))).toEqual(before);
  });
});

describe('a bad kit', () => {
  test('is stopped by the check before any host is called', async () => {
    const logins = () => web1.sh('journalctl -u ssh | grep -c Accepted');
    const before = await logins();
    writeFiles(kit, { 'hosts/db1.yaml': 'probes: { CPU: { evry: hour } }\n' });
    expect((await expectDeploy([], 78, {})).stderr).toContain('hosts/db1.yaml:1:18: unknown key "evry"');
    expect(await logins()).toBe(before);
    rmSync(join(kit, 'hosts'), { recursive: true });
  });

  test('that fails only in the canary’s sandbox is switched back, and the rest is untouched', async () => {
    const [good, before] = [edition, await identity(db1)];
    setKit({}, { WRITER: { run: 'touch /srv/x' } });
    const { reports } = await expectDeploy([], 1, { web1: 'unhealthy', db1: 'skipped' });
    expect(reports[0].message).toMatch(/WRITER fails: .*switched back/);
    expect([await editionOn(web1), await running(web1), await identity(db1)]).toEqual([good, good, before]);
  });

  test('that breaks an hourly probe by its data leaves no failure behind, and gets no further a second time', async () => {
    const reader = { READER: { run: 'grep -q good data/table', every: 'hour' } };
    setKit({ 'data/table': 'good\n' }, reader);
    await expectDeploy(['web1'], 0, { web1: 'deployed' });
    setKit({ 'data/table': 'bad\n' }, reader);
    await expectDeploy(['web1'], 1, { web1: 'unhealthy' });
    expect(jsonLines(await web1.sh('probe-agent history READER --json')).at(-1).outcome).toBe('success');
    await expectDeploy(['web1'], 1, { web1: 'unhealthy' });
  });

  test('whose daily probe lacks a program there is switched back, without running the probe', async () => {
    setKit({}, { NIGHTLY: { run: 'true', requires: ['no-such-tool'], cron: '0 0 29 2 *' } });
    expect((await expectDeploy(['web1'], 1, { web1: 'unhealthy' })).said).toContain('NIGHTLY: needs the program');
  });

  test('that clashes with a host’s local.yaml is never switched to', async () => {
    web1.write({ [`${ETC}/local.yaml`]: 'probes: { DISK_SPACE: { evry: hour } }\n' });
    const { said } = await expectDeploy(['web1'], 1, { web1: 'failed' });
    expect(said).toContain('not valid on this host: local.yaml:1');
    expect(said).not.toContain('switch ...');
    await web1.sh(`rm ${ETC}/local.yaml`);
  });

  test('is not blamed for a probe that was failing before', async () => {
    setKit({}, { BROKEN: { run: 'exit 1' } });
    await expectDeploy(['web1', '--health', 'agent'], 0, { web1: 'deployed' });
    await web1.exec('probe-agent trigger BROKEN');
    setKit({}, { BROKEN: { run: 'exit 1' } });
    await expectDeploy(['web1'], 0, { web1: 'deployed' });
  });
});

describe('a deploy that is killed', () => {
  test('on the host, at any step, leaves the old kit or the new, and the next one finishes', async () => {
    const confirmed = await editionOn(web1);
    for (const step of ['copy', 'verify', 'switch', 'reload', 'recover', 'confirm', 'prune']) {
      const last = await editionOn(web1);
      const next = setKit();
      web1.write({ '/run/halt-at': `${step} SIGKILL` });
      await expectDeploy(['web1'], 1, { web1: 'failed' });
      const expected = { reload: next, confirm: next, prune: next, recover: last }[step] ?? confirmed;
      expect(await editionOn(web1), step).toBe(expected);
    }
    await web1.sh('rm /run/halt-at /run/halted');
    setKit();
    await expectDeploy([], 0, { web1: 'deployed', db1: 'deployed' });
    expect(await running(web1)).toBe(edition);
    expect((await web1.sh(`ls ${ETC}.releases`)).split('\n')).toHaveLength(6);
  });

  test('here keeps others out until then, leaves no lock, and the host sees its part through', async () => {
    setKit();
    web1.write({ '/run/halt-at': 'reload SIGSTOP' });
    const env = { ...process.env, TMPDIR: network.dir };
    const first = spawn(process.execPath, [PROGRAM, 'deploy', '--config', kit], { env, stdio: 'ignore' });
    await expect.poll(() => existsSync(web1.path('/run/halted')), PATIENCE).toBe(true);
    expect((await expectDeploy(['db1'], 69, {})).stderr).toContain('another deploy is under way');

    first.kill('SIGKILL');
    await once(first, 'exit');
    await web1.sh('rm /run/halt-at; kill -CONT $(cat /run/halted); flock /run/probe-agent-deploy.lock true');
    await expectDeploy([], 0, { web1: 'unchanged', db1: 'deployed' });
  });
});

test('an edited kit is reported, and replaced only with --force', async () => {
  await db1.sh(`cd ${ETC}; echo mine >>data/edition; mkdir hosts; echo 'concurrency: 2' >hosts/db1.yaml`);
  const edits = [
    { path: 'data/edition', how: 'changed' },
    { path: 'hosts/db1.yaml', how: 'added' },
  ];
  expect((await expectDeploy(['db1'], 1, { db1: 'edited' })).reports[0].edits).toEqual(edits);
  expect(await fleet('db1')).toMatchObject([{ edits }]);
  await expectDeploy(['db1', '--force'], 0, { db1: 'deployed' });
  expect(await db1.sh(`cd ${ETC}; cat data/edition secrets/key; ls hosts 2>&1 || true`)).toMatch(
    /^# \d+\nhush\n.*No such/,
  );
});

test('--rollback undoes the last deploy, on the hosts that got it', async () => {
  const old = edition;
  setKit();
  await expectDeploy(['web1'], 0, { web1: 'deployed' });
  await expectDeploy(['--rollback'], 0, { web1: 'rolled_back', db1: 'unchanged' });
  expect([await editionOn(web1), await running(web1), await editionOn(db1)]).toEqual([old, old, old]);
});

test('the program is upgraded from a tarball, also after a kill, and comes back with the old kit', async () => {
  const [build, tarball] = [join(network.dir, 'probe-agent'), join(network.dir, 'the build.tar.gz')];
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, build);
  appendFileSync(join(build, 'systemd/probe-agent.service'), '# The next build\n');
  execFileSync('tar', ['-cf', tarball, '-I', 'gzip -1', '-C', network.dir, 'probe-agent']);
  const program = () =>
    web1.sh(`readlink /proc/$(systemctl show probe-agent --value -p MainPID)/exe
      tail -n 1 /etc/systemd/system/probe-agent.service`);
  const before = await program();
  const job = {
    user: 'root',
    run: 'echo started >>/run/starts; until [ -e /run/finish ]; do sleep 1; done; cat "$PROBE_LIB"',
  };
  web1.write({ [`${ETC}/local.yaml`]: JSON.stringify({ jobs: { LONG: job } }) });
  await web1.sh('probe-agent trigger LONG >/dev/null 2>&1 &');
  await expect.poll(() => existsSync(web1.path('/run/starts')), PATIENCE).toBe(true);

  setKit({}, { BAD: { run: 'exit 1' } });
  await expectDeploy(['web1', '--program', tarball], 1, { web1: 'unhealthy' });
  expect(await program()).toBe(before);
  setKit();
  web1.write({ '/run/halt-at': 'reload SIGKILL' });
  await expectDeploy(['web1', '--program', tarball], 1, { web1: 'failed' });
  await web1.sh('rm /run/halt-at');
  expect((await fleet('web1'))[0].message).toContain('was cut off');
  await expectDeploy(['web1', '--program', tarball], 0, { web1: 'deployed' });
  expect(await program()).toContain('# The next build');
  await expectDeploy(['--rollback'], 0, { web1: 'rolled_back', db1: 'unchanged' });
  expect(await program()).toBe(before);

  // A job has run on through all of that.
  await web1.sh('touch /run/finish');
  const results = async () => jsonLines(await web1.sh('probe-agent history LONG --json'));
  await expect.poll(results, { ...PATIENCE, interval: 500 }).toMatchObject([{ outcome: 'success' }]);
  expect(await web1.sh(`rm ${ETC}/local.yaml; cat /run/starts`)).toBe('started');
});

test('an unreachable host is reported as such, and delays no other', async () => {
  const stranger = await network.addHost('stranger', { key: 'unknown' });
  setKit({ 'fleet.yaml': fleetFile('guest@db1', stranger.name) });
  const { reports } = await expectDeploy([], 1, { web1: 'deployed', db1: 'failed', stranger: 'unreachable' });
  expect(reports.map(({ message }) => message).join('\n')).toMatch(/sudo without a password.*unknown host key/s);
  writeFiles(kit, { 'fleet.yaml': fleetFile('admin@db1') });
});

test('a Git ref is deployed as it was committed', async () => {
  const tagged = setKit();
  const commit = commitAll(kit, 'v1');
  setKit();
  commitAll(kit);
  await expectDeploy(['--git', kit, '--ref', 'v1', 'db1'], 0, { db1: 'deployed' });
  expect([await running(db1), existsSync(db1.path(`${ETC}/.git`))]).toEqual([tagged, false]);
  expect((await fleet('db1'))[0].source).toContain(`v1 (${commit.slice(0, 12)})`);
});

test('the timer’s service deploys from Git, also to its own host', async () => {
  setKit({ 'fleet.yaml': 'hosts: [web1, admin@db1]\ncanary: [db1]\n' });
  commitAll(kit);
  web1.copyIn(kit, '/srv/our kit');
  web1.write({
    '/root/.ssh/config': readFileSync(network.config, 'utf8').replaceAll(network.dir, '/root/.ssh'),
    '/root/.ssh/identity': readFileSync(network.identity),
    '/root/.ssh/known_hosts': readFileSync(network.knownHosts),
    '/etc/default/probe-agent-deploy': 'REPOSITORY="file:///srv/our kit"\nREF=main\n',
  });
  await web1.sh('chmod 600 /root/.ssh/identity; systemctl enable --now probe-agent-deploy.timer');
  expect(await web1.sh('systemd-analyze verify probe-agent-deploy.timer probe-agent-deploy.service 2>&1')).toBe('');
  const { code } = await web1.exec('systemctl start probe-agent-deploy.service');
  expect(code, await web1.sh('journalctl -u probe-agent-deploy')).toBe(0);
  expect([await running(web1), await running(db1)]).toEqual([edition, edition]);
});

test('the .deb leaves a deployed kit as it is, and its host then takes kits but no program', async () => {
  const { deb, tarball } = await release();
  db1.copyIn(deb, '/srv/probe-agent.deb');
  await db1.sh('dpkg --force-unsafe-io --install /srv/probe-agent.deb </dev/null');
  expect(await editionOn(db1)).toBe(edition);
  setKit({ 'fleet.yaml': fleetFile('admin@db1') });
  await expectDeploy(['db1', '--program', tarball], 0, { db1: 'deployed' });
  expect([await running(db1), existsSync(db1.path('/opt/probe-agent'))]).toEqual([edition, false]);
  expect((await db1.exec('systemctl is-enabled probe-agent-deploy.timer')).stdout).toBe('disabled\n');
});
