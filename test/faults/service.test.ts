import { resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { assembleProgram } from '../../src/install/program-folder.ts';
import { jsonLines } from '../support/cli.ts';
import { PATIENTLY } from '../support/daemon.ts';
import { output } from '../support/installed.ts';
import { bootMachine } from '../support/machine.ts';
import { Auditor } from './rig/books.ts';
import { cage } from './rig/cage.ts';
import { IS_SHORT } from './rig/dice.ts';
import { EVERYDAY, kitText, ON_DEMAND } from './rig/victim.ts';

const STATE = '/var/lib/probe-agent';
const LOGS = '/var/log/probe-agent';
const SLOWLY = { ...PATIENTLY, timeout: 90_000, interval: 300 };

/** The installed service, running these probes under a real systemd. */
async function service(probes: object, through?: string[]) {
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
  const runsOn = async (times = 1) =>
    expect.poll(() => runs('SCRIPT'), SLOWLY).toBeGreaterThanOrEqual((await runs('SCRIPT')) + times);
  /** Stops the service, and holds its store to its log file. */
  const finish = async (outlived = false) => {
    await machine.sh('systemctl stop probe-agent');
    expect((await machine.exec('pgrep --list-full --uid probe-agent')).stdout).toBe('');
    const auditor = new Auditor();
    auditor.believe(await fileRecords());
    auditor.audit(machine.path(STATE), { outlived });
  };
  return { machine, property, fileRecords, runs, runsOn, finish };
}

test('scripts that fork without end, eat memory or print forever fail alone', async () => {
  // systemd cannot enforce TasksMax in every container, so the whole machine is caged. The full form has the unit's.
  const tasks = IS_SHORT ? 200 : 2048;
  const limits = cage({ tasks, bytes: IS_SHORT ? 1 << 29 : 1 << 30 });
  const rogues = {
    FORKS: ['timeout', "exec bash -c 'more() { more | more & sleep 600; }; more'"],
    FORKS_AND_SPINS: ['timeout', 'exec perl -MPOSIX -e \'$SIG{TERM} = "IGNORE"; while (1) { fork; setsid }\''],
    EATS: ['out_of_memory', 'exec perl -e \'push @all, "x" x 1e6 while 1\''],
    PRINTS: ['timeout', 'yes & yes >&2'],
  };
  const probes = Object.entries(rogues).map(([name, [kind, run]]) => [
    name,
    { run, timeout: kind === 'timeout' ? (IS_SHORT ? '2s' : '30s') : '2m', ...ON_DEMAND },
  ]);
  const { machine, property, fileRecords, runsOn, finish } = await service(
    { ...EVERYDAY, ...Object.fromEntries(probes), NICE: { run: 'nice', ...ON_DEMAND } },
    limits.through,
  );
  const pid = await property('MainPID');
  const seenFromHere = ['--ns', `${machine.pid}`, '--nslist', 'pid', '--full', 'probe-agent.* run$'];
  expect(limits.holds(Number(await output('pgrep', seenFromHere))), 'the agent is in the cage').toBe(true);
  const atRest = limits.tasks();
  for (const [name, [kind]] of Object.entries(rogues)) {
    const { stdout, stderr } = await machine.exec(`probe-agent trigger ${name} --force --json`);
    expect(jsonLines(stdout), `${name} ${stderr}`).toMatchObject([{ error: { kind } }]);
    await expect.poll(limits.tasks, SLOWLY).toBeLessThanOrEqual(atRest + 5);
    await runsOn();
    expect(await property('MainPID'), name).toBe(pid);
  }
  const [{ samples }] = jsonLines(await machine.sh('probe-agent trigger NICE --force --json'));
  expect(samples, "a script's priority").toMatchObject([{ value: 0 }]);
  expect(limits.refusedForks()).toBeGreaterThan(0);
  const times = (await fileRecords()).filter(({ probe }) => probe === 'UPTIME').map(({ time }) => Date.parse(time));
  console.log(`The longest pause of a built-in: ${Math.max(...times.slice(1).map((time, n) => time - times[n]))} ms`);
  await finish();
});

test('a stalled or stopped journald, a kill and deleted folders each pass without help', async () => {
  // Enough records to fill the journal's socket in a moment.
  const chatter = Object.fromEntries(
    Array.from({ length: 150 }, (_, n) => [`LOAD_${n}`, { type: 'LOAD', every: '1s' }]),
  );
  const { machine, property, fileRecords, runs, runsOn, finish } = await service({ ...EVERYDAY, ...chatter });
  const journald = 'systemd-journald.socket systemd-journald-dev-log.socket systemd-journald.service';
  await machine.sh('systemctl kill --signal=STOP systemd-journald');
  await runsOn(4);
  await machine.sh('systemctl kill --signal=CONT systemd-journald');
  await runsOn();
  await machine.sh(`systemctl stop ${journald}`);
  await runsOn(2);
  await machine.sh(`systemctl start ${journald}`);
  const written = (await fileRecords()).flatMap(({ run_id, outcome }) => (outcome ? [run_id] : []));
  const sent = async () =>
    (await machine.journal('-u probe-agent OUTCOME=success OUTCOME=failure OUTCOME=skipped --output-fields=RUN_ID'))
      .slice(0, written.length)
      .map(({ RUN_ID }) => RUN_ID);
  await expect.poll(sent, SLOWLY).toEqual(written);
  expect(await property('NRestarts')).toBe('0');

  machine.write({ '/etc/probe-agent/default.yaml': kitText(EVERYDAY) });
  await machine.sh('systemctl kill --kill-whom=main --signal=KILL probe-agent');
  await expect.poll(() => property('NRestarts'), SLOWLY).toBe('1');
  await runsOn();
  expect(await runs('DAILY')).toBe(1);

  for (const [n, folder] of [STATE, LOGS].entries()) {
    await machine.sh(`until rm -rf ${folder}; do :; done`);
    await expect.poll(() => property('NRestarts'), SLOWLY).toBe(`${n + 2}`);
    await expect.poll(() => property('ActiveState'), SLOWLY).toBe('active');
    await runsOn();
  }
  await finish(true);
});
