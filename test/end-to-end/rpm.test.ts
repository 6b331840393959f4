import { appendFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { writeRpm } from '../../packaging/rpm.ts';
import { jsonLines } from '../support/cli.ts';
import { output } from '../support/installed.ts';
import { bootMachine, type Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';

const KIT = '/etc/probe-agent';
const EXAMPLE = 'probes/examples/probe_BACKUP_AGE.sh';
const UNTOUCHED = 'groups/example-group.yaml';
const PATIENCE = { timeout: 60_000, interval: 300 };
const EDITED = `probes:
  DAILY: { run: echo 7, every: day }
jobs:
  LONG: { user: root, run: "echo started >>/run/starts; until [ -e /run/finish ]; do sleep 0.2; done" }
`;

const dir = mkdtempSync(join(tmpdir(), 'probe-agent-rpm-test-'));
let machine: Machine;
let made: Awaited<ReturnType<typeof release>>;

beforeAll(async () => {
  made = await release();
  machine = await bootMachine({ packages: ['rpm'] });
  await output('tar', ['-xf', made.tarball, '-C', dir]);
  const program = join(dir, 'probe-agent');
  machine.copyIn(program, '/srv/portable');
  machine.copyIn(made.rpm, '/srv/first.rpm');
  for (const file of ['etc/default.yaml', `etc/${UNTOUCHED}`, EXAMPLE])
    appendFileSync(join(program, file), '# newer\n');
  const next = writeRpm({ program, version: '999.0.0-rc.1', arch: process.arch, date: new Date(), fast: true }, dir);
  machine.copyIn(next, '/srv/next.rpm');
});
afterAll(async () => {
  await machine?.stop();
  rmSync(dir, { recursive: true, force: true });
});

const sh = (script: string) => machine.sh(script);
const property = (name: string) => sh(`systemctl show probe-agent --value --property=${name}`);
const json = async (words: string) => jsonLines(await sh(`probe-agent ${words} --json`));
const existing = async (paths: string) => (await machine.exec(`ls -d ${paths}`)).stdout.split('\n').filter(Boolean);

/** The machine's libraries came from dpkg, so rpm knows of none. It exits 0 even when a late script fails. */
async function rpm(words: string) {
  const said = await sh(`rpm --nodeps ${words} </dev/null 2>&1`);
  expect(said).not.toMatch(/scriptlet failed|error/i);
  return said;
}

async function startJob() {
  await sh('rm -f /run/starts /run/finish; probe-agent trigger LONG >/dev/null 2>&1 &');
  await expect.poll(() => existsSync(machine.path('/run/starts')), PATIENCE).toBe(true);
}

test('it has the files of the .deb, with the same modes, owners and sizes', async () => {
  const rows = (text: string) => text.split('\n').filter((line) => !line.startsWith('d'));
  const format = '[%{FILEMODES:perms} %{FILEUSERNAME}/%{FILEGROUPNAME} %{FILESIZES} %{FILENAMES}\n]';
  const inRpm = rows(await output('rpm', ['-qp', '--queryformat', format, made.rpm]))
    .map((line) => line.replace(/^(l\S+ \S+) \d+/, '$1 0').replace('site-functions', 'vendor-completions'))
    .sort();
  const inDeb = rows(await output('dpkg-deb', ['--contents', made.deb]))
    .map((line) => line.split(/ +/))
    .map(([mode, owner, size, , , path]) => `${mode} ${owner} ${size} ${path.slice(1)}`)
    .filter((line) => !/lintian|changelog\.gz/.test(line))
    .sort();
  expect(inRpm).toContainEqual(expect.stringMatching(/^-rwxr-xr-x root\/root \d+ \/usr\/lib\/probe-agent\/bin\/node$/));
  expect(inRpm).toEqual(inDeb);
});

// These follow one administrator through one machine, in order.
test("an install starts only the agent, with its users and the host's file", async () => {
  await rpm('--install /srv/first.rpm');
  expect(await sh('probe-agent health')).toContain(`process ${await property('MainPID')},`);
  const enabled = await sh("systemctl list-unit-files --no-legend --state=enabled 'probe-*'");
  expect(enabled).toMatch(/^probe-agent\.service .*$/);
  expect(await sh('id -Gn probe-agent; id -Gn probe-cortex')).toBe('probe-agent systemd-journal\nprobe-cortex');
  expect(await sh(`cat ${KIT}/hosts/web1.yaml`)).toContain('used_percent >= 70');
  const [record] = await machine.journal('-u probe-agent EVENT=agent_started');
  expect(await sh(`journalctl --dump-catalog ${record.MESSAGE_ID}`)).toContain('probe-agent');
  await sh('rpm --verify --nodeps probe-agent');
});

test('an upgrade keeps edits and deletions, restarts the agent, and lets a job run on', async () => {
  machine.write({ [`${KIT}/default.yaml`]: EDITED });
  await sh(`rm ${KIT}/${EXAMPLE}; systemctl reload probe-agent; probe-agent trigger DAILY`);
  await startJob();
  const before = await property('MainPID');

  await rpm('--upgrade /srv/next.rpm');
  expect(await property('MainPID')).not.toBe(before);
  expect(await sh(`cat ${KIT}/default.yaml`)).toBe(EDITED.trim());
  expect(await sh(`cd ${KIT}; grep -rlx '# newer' | sort`)).toBe(`default.yaml.rpmnew\n${UNTOUCHED}`);
  await sh('touch /run/finish');
  await expect.poll(() => json('history LONG'), PATIENCE).toMatchObject([{ outcome: 'success' }]);
  expect(await sh('cat /run/starts')).toBe('started');
});

test('a removal ends the agent and its jobs, and leaves the kit exactly as it was', async () => {
  const kit = () => sh(`cd ${KIT}; find -printf '%p %m %u\\n' | sort; find -type f -exec md5sum {} + | sort`);
  const before = await kit();
  await startJob();
  await rpm('--erase probe-agent');
  expect((await machine.exec("pgrep -u probe-agent; pgrep -f '/run/[f]inish'")).stdout).toBe('');
  const gone = `/usr/lib/probe-agent /usr/bin/probe-agent ${KIT}.rpmsave /etc/systemd/system/*/probe-*`;
  expect(await existing(gone)).toEqual([]);
  expect(await kit()).toBe(before);
});

test('it takes over from probe-agent install, with the kit and the data that the removal left', async () => {
  await sh('/srv/portable/bin/probe-agent install; systemctl start probe-agent');
  await rpm('--install /srv/first.rpm');
  expect(await sh(`readlink /proc/${await property('MainPID')}/exe`)).toBe('/usr/lib/probe-agent/bin/node');
  expect(await existing('/opt/probe-agent /usr/local/bin/probe-agent /etc/systemd/system/probe-*')).toEqual([]);
  expect(await sh(`cat ${KIT}/default.yaml`)).toBe(EDITED.trim());
  expect(await json('history DAILY')).toMatchObject([{ outcome: 'success' }]);
});

test('an upgrade leaves a disabled agent off', async () => {
  await sh('systemctl disable --now probe-agent');
  await rpm('--upgrade /srv/next.rpm');
  expect([await property('ActiveState'), await property('UnitFileState')]).toEqual(['inactive', 'disabled']);
});
