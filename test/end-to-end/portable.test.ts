import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import node from '../../packaging/node.json' with { type: 'json' };
import { doMainJob, output } from '../support/installed.ts';
import { bootMachine } from '../support/machine.ts';
import { release } from '../support/release.ts';
import { scratch } from '../support/scratch.ts';

const NOBODY = 65534;
let made: Awaited<ReturnType<typeof release>>;
beforeAll(async () => {
  made = await release();
});

test('the checksums cover each file of the release', async () => {
  const checked = await output('sha256sum', ['--check', '--strict', 'SHA256SUMS'], { cwd: made.folder });
  expect(checked.split('\n')).toEqual(
    [/\.tar\.gz: OK$/, /\.deb: OK$/, /\.rpm: OK$/].map((end) => expect.stringMatching(end)),
  );
});

test('it runs without root, from a path with spaces, through a symlink, and keeps its data when replaced', async () => {
  const dir = scratch();
  const [apps, home, command] = ['my apps', 'home', 'agent'].map((name) => join(dir, name));
  chmodSync(dir, 0o755);
  mkdirSync(apps);
  mkdirSync(home);
  chownSync(home, NOBODY, NOBODY);
  symlinkSync('my apps/probe-agent/bin/probe-agent', command);
  const asNobody = { cwd: home, uid: NOBODY, gid: NOBODY, env: { HOME: home, PATH: '/usr/bin:/bin' } };

  await output('tar', ['-xf', made.tarball, '-C', apps]);
  const [first] = await doMainJob(command, asNobody);
  expect(existsSync(join(home, '.local/state/probe-agent'))).toBe(true);

  rmSync(join(apps, 'probe-agent'), { recursive: true });
  await output('tar', ['-xf', made.tarball, '-C', apps]);
  expect((await doMainJob(command, asNobody))[0]).toEqual(first);
});

test('it installs the service on a host that has no Node, with the licence of all that it holds', async () => {
  const machine = await bootMachine();
  onTestFinished(() => machine.stop());
  machine.copyIn(made.tarball, '/root/download.tar.gz');
  await machine.sh('cd /root; tar -xf download.tar.gz; probe-agent/bin/probe-agent install; rm -r probe-agent');
  await machine.sh('systemctl start probe-agent; probe-agent trigger UPTIME');
  expect(await machine.sh('/opt/probe-agent/current/bin/node --version')).toBe(`v${node.version}`);
  await machine.sh('cd /opt/probe-agent/current/contrib; ls grafana/dashboard.json prometheus/alerts.yml');

  const pages = (folder: string) => readdirSync(join(folder, 'dist/web'), { recursive: true }).sort();
  expect(pages(machine.path('/opt/probe-agent/current'))).toEqual(pages('.'));

  const licences = readFileSync(machine.path('/opt/probe-agent/current/share/doc/probe-agent/copyright'), 'utf8');
  const named = [...licences.matchAll(/^==== (\S+).* ====$/gm)].map(([, name]) => name);
  expect(named).toEqual(
    expect.arrayContaining(['Node.js', 'koffi', '@photostructure/sqlite', 'pino', 'on-exit-leak-free']),
  );
  expect(named).toEqual(expect.arrayContaining(['@fontsource-variable/inter', 'preact', 'uplot']));
  // A dependency that the code has not used yet is not bundled, so the sources say which must be there.
  const sources = await output('grep', ['-rhE', "(from |import\\()'[^.]", 'src']);
  const used = Object.keys(manifest.dependencies).filter((name) => sources.includes(`'${name}'`));
  expect(named).toEqual(expect.arrayContaining(used));
});
