import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { bootMachine } from './machine.ts';
import type { SshNetwork } from './ssh-hosts.ts';

/** Kills the host's half of a deploy, or stops it there, just as it announces the step that /run/halt-at names. */
const HALT = `const fs = require('node:fs');
if (process.argv.includes('--receive') && fs.existsSync('/run/halt-at')) {
  const [step, signal] = fs.readFileSync('/run/halt-at', 'utf8').split(' ');
  const write = process.stdout.write.bind(process.stdout);
  process.stdout.write = (text) => {
    write(text);
    if (!text.includes(JSON.stringify({ step }))) return true;
    fs.writeFileSync('/run/halted', String(process.pid));
    return process.kill(process.pid, signal);
  };
}`;

/** A machine with systemd, sshd and no probe-agent. Root and admin, who may use sudo, take the network's key. */
export async function bootFleetHost(network: SshNetwork, hostname: string) {
  const { address, network: namespace } = await network.addNamespace(hostname);
  const machine = await bootMachine({ hostname, packages: ['git', 'openssh-server', 'sudo'], network: namespace });
  machine.write({
    '/etc/ssh/authorized': readFileSync(`${network.identity}.pub`),
    '/etc/ssh/halt.cjs': HALT,
    '/etc/ssh/sshd_config.d/test.conf':
      'AuthorizedKeysFile /etc/ssh/authorized\nSetEnv NODE_OPTIONS=--require=/etc/ssh/halt.cjs\n',
    '/etc/sudoers.d/admin': 'admin ALL=(ALL) NOPASSWD: ALL\n',
  });
  await machine.sh(`useradd -m -p '*' admin; useradd -m -p '*' guest; echo '127.0.1.1 ${hostname}' >>/etc/hosts
    rm -f /run/nologin; systemctl restart ssh`);
  network.trust(address, await machine.sh('cat /etc/ssh/ssh_host_ed25519_key.pub'));
  return machine;
}

/** Commits all that a folder holds, making it a repository if need be. Gives the commit. */
export function commitAll(folder: string, tag?: string) {
  const who = ['-c', 'user.name=Test', '-c', 'user.email=test@example.invalid', `--git-dir=${join(folder, '.git')}`];
  const git = (...args: string[]) => execFileSync('git', [...who, ...args], { cwd: folder, encoding: 'utf8' }).trim();
  git('-c', 'init.defaultBranch=main', 'init', '--quiet');
  git('add', '--all');
  git('commit', '--quiet', '--message=Change the kit');
  if (tag) git('tag', '--annotate', '--message=Release', tag);
  return git('rev-parse', 'HEAD');
}
