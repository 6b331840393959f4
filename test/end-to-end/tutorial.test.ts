import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { bootMachine } from '../support/machine.ts';
import { release } from '../support/release.ts';

/** Each block of commands on the page, with the output that the page shows right below it. */
const steps = [...readFileSync('docs/tutorial.md', 'utf8').matchAll(/```sh\n(.*?)```\n(?:\n```text\n(.*?)```)?/gs)].map(
  ([, commands, shown = '']) => ({ commands, shown }),
);
/** These only read, so they may be repeated until the daemons have caught up. */
const READS = /^sudo (journalctl|probe-agent (status|incidents|history))\b.*\n$/;

/** A shown line as a pattern. Numbers, their units and the widths of columns vary, and "…" stands for anything. */
function patternOf(line: string) {
  const parts = line.trim().split(/(\d[\d.hms]*|\s+|…)/);
  const vary = (part: string) => (part === '…' ? '.*' : /^\d/.test(part) ? '\\d[\\d.hms]*' : '\\s+');
  return new RegExp(parts.map((part, index) => (index % 2 ? vary(part) : part.replace(/\W/g, '\\$&'))).join(''));
}

test('the commands of the tutorial work on a bare server, and print what the page shows', {
  timeout: 400_000,
}, async () => {
  const { deb } = await release();
  // The same packages as the deploy tests have, so that the root is built once.
  const machine = await bootMachine({ packages: ['git', 'openssh-server', 'sudo'] });
  onTestFinished(() => machine.stop());
  machine.write({ '/etc/sudoers.d/admin': 'admin ALL=(ALL) NOPASSWD: ALL\n' });
  await machine.sh("useradd -m admin; printf '127.0.0.1 localhost\\n127.0.1.1 web1\\n' >/etc/hosts");
  machine.copyIn(deb, `/home/admin/${basename(deb)}`);

  for (const { commands, shown } of steps) {
    machine.write({ '/home/admin/step.sh': commands });
    const run = async () => {
      const { code, stdout } = await machine.exec(
        'cd /home/admin; runuser -u admin -- bash -e step.sh 2>&1 </dev/null',
      );
      expect(code, commands + stdout).toBe(Number(/# exits (\d)/.exec(commands)?.[1] ?? 0));
      for (const line of shown.split('\n').filter(Boolean)) expect(stdout, commands).toMatch(patternOf(line));
    };
    await (READS.test(commands) ? vi.waitFor(run, { timeout: 90_000, interval: 1000 }) : run());
  }

  expect(await machine.sh('tar -tzf /srv/backup/etc.tar.gz etc/hostname')).toBe('etc/hostname');
  expect(await machine.sh('ls /var/lib/probe-cortex/hosts')).toBe('web1.json');
});
