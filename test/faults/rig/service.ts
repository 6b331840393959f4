import { resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { assembleProgram } from '../../../src/admin/install/program-folder.ts';
import { jsonLines } from '../../support/cli.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { bootMachine } from '../../support/machine.ts';
import { kitText } from './fault-site.ts';
import { StoreChecker } from './store-checker.ts';

export const STATE = '/var/lib/probe-agent';
export const LOGS = '/var/log/probe-agent';
export const SLOWLY = { ...PATIENTLY, timeout: 90_000, interval: 300 };

/** The installed service, running these probes under a real systemd. */
export async function service(probes: object, through?: string[]) {
  const machine = await bootMachine({ through });
  onTestFinished(() => machine.stop());
  assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, machine.path('/root/download'));
  await machine.sh('/root/download/bin/probe-agent install; rm -rf /etc/probe-agent/hosts /etc/probe-agent/probes');
  machine.write({ '/etc/probe-agent/default.yaml': kitText(probes) });
  await machine.sh('systemctl start probe-agent');

  const property = (name: string) => machine.sh(`systemctl show probe-agent --value --property=${name}`);
  const fileRecords = async () => {
    const { stdout } = await machine.exec(`cat ${LOGS}/probe-agent.log`);
    return jsonLines(stdout.slice(0, stdout.lastIndexOf('\n') + 1));
  };
  const runs = async (name: string) =>
    (await fileRecords()).filter(({ probe, outcome }) => probe === name && outcome === 'success').length;
  const keepsRunning = async (times = 1) =>
    expect.poll(() => runs('SCRIPT'), SLOWLY).toBeGreaterThanOrEqual((await runs('SCRIPT')) + times);
  /** Stops the service, and checks its store against its log file. */
  const finish = async (historyLost = false) => {
    await machine.sh('systemctl stop probe-agent');
    expect((await machine.exec('pgrep --list-full --uid probe-agent')).stdout).toBe('');
    const checker = new StoreChecker();
    checker.addLogged(await fileRecords());
    checker.audit(machine.path(STATE), { historyLost });
  };
  return { machine, property, fileRecords, runs, keepsRunning, finish };
}
