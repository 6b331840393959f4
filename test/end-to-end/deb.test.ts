import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { writeDeb } from '../../packaging/deb.ts';
import { jsonLines } from '../support/cli.ts';
import { needPackages } from '../support/debian.ts';
import { output } from '../support/installed.ts';
import { bootMachine, type Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';

const KIT = '/etc/probe-agent';
const EXAMPLE = 'probes/examples/probe_BACKUP_AGE.sh';
const UNTOUCHED = 'groups/example-group.yaml';
const DATA = `${KIT} /var/lib/probe-agent /var/log/probe-agent`;

const dir = mkdtempSync(join(tmpdir(), 'probe-agent-deb-test-'));
let machine: Machine;
let made: Awaited<ReturnType<typeof release>>;

beforeAll(async () => {
  made = await release();
  machine = await bootMachine();
  await output('tar', ['-xf', made.tarball, '-C', dir]);
  const program = join(dir, 'probe-agent');
  machine.copyIn(program, '/srv/portable');
  machine.copyIn(made.deb, '/srv/first.deb');
  for (const file of ['etc/default.yaml', `etc/${UNTOUCHED}`, EXAMPLE])
    appendFileSync(join(program, file), '# newer\n');
  const next = writeDeb({ program, version: '999.0.0-rc.1', arch: process.arch, date: new Date(), fast: true }, dir);
  machine.copyIn(next, '/srv/next.deb');
});
afterAll(async () => {
  await machine?.stop();
  rmSync(dir, { recursive: true, force: true });
});

const sh = (script: string) => machine.sh(script);
/** With no stdin, a question from dpkg is an error. */
const apt = (words: string) => sh(`apt-get -y -o Dpkg::Options::=--force-unsafe-io ${words} </dev/null 2>&1`);
const property = (name: string) => sh(`systemctl show probe-agent --value --property=${name}`);
const json = async (words: string) => jsonLines(await sh(`probe-agent ${words} --json`));
const existing = async (paths: string) => (await machine.exec(`ls -d ${paths}`)).stdout.split('\n').filter(Boolean);

// These follow one administrator through one machine, in order.
describe('on a host with no Node', () => {
  let daily: object[];

  test('apt install starts the agent, and no other service', async () => {
    await apt('install /srv/first.deb');
    expect((await machine.exec('command -v node')).stdout).toBe('');
    expect(await sh('probe-agent health')).toContain(`process ${await property('MainPID')},`);
    const units = await sh("systemctl list-unit-files --no-legend --state=enabled 'probe-*'");
    expect(units).toMatch(/^probe-agent\.service .*$/);
    expect(await sh("systemctl list-units --no-legend --plain --type=service,timer 'probe-*'")).toMatch(
      /^probe-agent\.service .*$/,
    );
    await sh('probe-agent check; probe-agent trigger UPTIME');
    const [record] = await machine.journal('-u probe-agent EVENT=agent_started');
    expect(record).toMatchObject({ _TRANSPORT: 'journal', _UID: await sh('id -u probe-agent') });
    expect(await sh(`journalctl --dump-catalog ${record.MESSAGE_ID}`)).toContain('probe-agent');
    expect(await sh('dpkg --verify probe-agent')).toBe('');
    await sh('cd /usr/lib/probe-agent/contrib; ls grafana/dashboard.json prometheus/alerts.yml');
  });

  test('its unit is sound, and scores 3.0 or better', async () => {
    expect(await sh('systemd-analyze verify /usr/lib/systemd/system/probe-* 2>&1')).toBe('');
    await sh('systemd-analyze security --threshold=30 probe-agent');
  });

  test('probe-agent install leaves the package alone', async () => {
    expect((await machine.exec('probe-agent install')).stderr).toContain('belongs to a package');
  });

  test('an upgrade asks nothing, keeps edits, checkpoints and history, and restarts the agent', async () => {
    machine.write({ [`${KIT}/default.yaml`]: 'probes:\n  DAILY: { run: echo 7, every: day }\n' });
    await sh(`rm ${KIT}/${EXAMPLE}; systemctl reload probe-agent; probe-agent trigger DAILY`);
    daily = await json('history DAILY');
    expect(daily).toHaveLength(1);
    const before = await property('MainPID');

    expect(await apt('install /srv/next.deb')).toContain(`Kept your ${KIT}/default.yaml`);
    expect(await json('health')).toMatchObject([{ pid: Number(await property('MainPID')), kit_errors: [] }]);
    expect(await property('MainPID')).not.toBe(before);
    expect(await sh(`cat ${KIT}/default.yaml`)).toContain('echo 7');
    expect(await sh(`cd ${KIT}; grep -rlx '# newer' | sort`)).toBe(`default.yaml.dpkg-dist\n${UNTOUCHED}`);
    expect(await existing(`${KIT}/${EXAMPLE}*`)).toEqual([]);
    await sh('probe-agent trigger DAILY');
    expect(await json('history DAILY')).toEqual(daily);
  });

  test('an upgrade that leaves the kit alone restarts the agent too', async () => {
    const before = await property('MainPID');
    expect(await apt('install --reinstall /srv/next.deb')).not.toContain('Kept your');
    expect(await property('ActiveState')).toBe('active');
    expect(await property('MainPID')).not.toBe(before);
  });

  test('an upgrade that was cut off twice loses no edit, and leaves a disabled agent off', async () => {
    await sh('systemctl disable --now probe-agent');
    await sh('for deb in first next; do dpkg --force-unsafe-io --unpack /srv/$deb.deb; done');
    await sh('dpkg --configure --pending </dev/null');
    expect(await sh(`cat ${KIT}/default.yaml`)).toContain('echo 7');
    expect([await property('ActiveState'), await property('UnitFileState')]).toEqual(['inactive', 'disabled']);
    await sh('systemctl enable --now probe-agent');
  });

  test('remove stops the agent and keeps the data, which the next install takes up', async () => {
    await apt('remove probe-agent');
    expect((await machine.exec('pgrep -u probe-agent')).stdout).toBe('');
    expect(await existing(`/usr/lib/probe-agent /usr/bin/probe-agent ${DATA}`)).toEqual(DATA.split(' '));
    await apt('install /srv/first.deb');
    await sh('probe-agent trigger DAILY');
    expect(await json('history DAILY')).toEqual(daily);
  });

  test('the cortex needs only init and a start', async () => {
    await sh('probe-agent cortex init; systemctl enable --now probe-cortex');
    const pid = await sh('systemctl show probe-cortex --value --property=MainPID');
    expect(await sh('probe-agent health --state /var/lib/probe-cortex')).toContain(`process ${pid},`);
  });

  test('purge leaves no file', async () => {
    await apt('purge probe-agent');
    const ours = "\\( -name '*probe-agent*' -o -name '*probe-cortex*' \\)";
    expect(await sh(`find /etc /usr /var /run ${ours} -not -path '/run/systemd/*'`)).toBe('');
  });

  test('the package takes over from probe-agent install, with its kit and data', async () => {
    await sh('/srv/portable/bin/probe-agent install');
    machine.write({ [`${KIT}/default.yaml`]: 'probes:\n  MINE: { run: echo 8, every: day }\n' });
    await sh('systemctl start probe-agent; probe-agent trigger MINE');
    const mine = await json('history MINE');

    await apt('install /srv/first.deb');
    expect(await sh(`readlink /proc/${await property('MainPID')}/exe`)).toBe('/usr/lib/probe-agent/bin/node');
    expect(await existing('/opt/probe-agent /usr/local/bin/probe-agent /etc/systemd/system/probe-*')).toEqual([]);
    await sh('test -e /etc/systemd/system/multi-user.target.wants/probe-agent.service; probe-agent trigger MINE');
    expect(await json('history MINE')).toEqual(mine);
  });
});

test('lintian reports no error that is not explained', { timeout: 600_000 }, async () => {
  needPackages('lintian');
  // Only a --fast build has these two.
  const suppress = '--suppress-tags=uses-no-compression-for-control-tarball,uses-no-compression-for-data-tarball';
  expect(await output('lintian', ['--allow-root', '--fail-on=error', suppress, made.deb])).not.toMatch(/^E:/m);
});
