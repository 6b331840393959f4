import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { site } from '../../support/cli.ts';
import { PATIENTLY, type Place, spawnDaemon } from '../../support/daemon.ts';
import { HOST, StoreChecker } from './store-checker.ts';

export type Daemon = ReturnType<typeof spawnDaemon>;

/** One probe of each kind: a built-in, a script, a failing script and a daily one. */
export const TYPICAL_PROBES = {
  UPTIME: { every: '1s' },
  SCRIPT: { run: 'echo 1', every: '1s' },
  FAILS: { run: 'exit 3', every: '1s' },
  DAILY: { run: 'echo 1', every: 'day', retry_every: '1s' },
};

export const MANY_PROBES = {
  ...TYPICAL_PROBES,
  ...Object.fromEntries(Array.from({ length: 12 }, (_, n) => [`LOAD_${n}`, { type: 'LOAD', every: '1s' }])),
};

/** The schedule of a probe that runs only when it is triggered. */
export const ON_DEMAND = { cron: '0 0 29 2 *', catch_up: false };

export const kitText = (probes: object, settings: object = {}) =>
  JSON.stringify({ hostname: HOST, timezone: 'UTC', defaults: { retries: 0, kill_after: '1s' }, ...settings, probes });

/** A test site to inject faults into, with the checks that must hold afterwards. */
export function faultSite(probes: object = TYPICAL_PROBES, settings: object = {}) {
  const place = site({ 'default.yaml': kitText(probes, settings) });
  const temporary = join(place.dir, 'tmp');
  mkdirSync(temporary);
  const checker = new StoreChecker();
  const processes = () => processesIn(place.dir).filter(({ command }) => !command.startsWith('bindfs '));
  onTestFinished(() => {
    // Unlike process.kill, the command passes over one that has just ended.
    spawnSync('kill', ['-KILL', ...processes().map(({ pid }) => `${pid}`)]);
  });

  const spawn = (how: Partial<Place> = {}, env: NodeJS.ProcessEnv = {}) =>
    spawnDaemon({ ...place, cwd: place.dir, ...how }, { TMPDIR: temporary, ...env });
  const start = async (how: Partial<Place> = {}, env: NodeJS.ProcessEnv = {}) => {
    const daemon = spawn(how, env);
    await daemon.record({ event: 'agent_started' });
    return daemon;
  };
  /** Checks the store against the log of a daemon that has ended. */
  const audit = (daemon: Daemon, since = 0, historyLost = false) => {
    checker.addLogged(daemon.records().slice(since));
    const results = checker.audit(place.state, { historyLost });
    const days = results.filter(({ probe, outcome }) => probe === 'DAILY' && outcome === 'success');
    expect(new Set(days.map(({ time }) => time.slice(0, 10))).size, 'days with a daily success').toBe(days.length);
    return results;
  };
  /** Stops a daemon, and checks the store and for leftovers. A new store must hold the log from `historyFrom` on. */
  const finish = async (daemon: Daemon, historyFrom?: number) => {
    expect(await daemon.stop(), daemon.output.stderr).toBe(0);
    expect(daemon.records({ event: 'agent_error', level: 'crit' })).toEqual([]);
    await expect.poll(processes, PATIENTLY).toEqual([]);
    expect(readdirSync(temporary)).toEqual([]);
    return audit(daemon, historyFrom, historyFrom !== undefined);
  };
  const setProbes = (next: object, more = settings) => place.write({ 'default.yaml': kitText(next, more) });
  return { ...place, spawn, start, audit, finish, processes, setProbes };
}

/** Waits until each of these probes has succeeded once more. */
export async function succeedsAgain(daemon: Daemon, ...probes: string[]) {
  const wanted = probes.map((probe) => ({ probe, event: 'probe_succeeded' }));
  await Promise.all(wanted.map((fields) => daemon.record(fields, daemon.records(fields).length + 1)));
}

/** Holds a daemon with SIGSTOP for as long as the work takes. */
export async function whileFrozen({ child }: Daemon, work: () => unknown) {
  child.kill('SIGSTOP');
  await expect.poll(() => readFileSync(`/proc/${child.pid}/stat`, 'utf8'), PATIENTLY).toContain(') T ');
  await work();
  child.kill('SIGCONT');
}

/** A daemon and its helpers work in the site's folder, and its scripts in the kit. */
function processesIn(dir: string) {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        if (!`${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${dir}/`)) return [];
        return [{ pid: Number(pid), command: readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ') }];
      } catch {
        return [];
      }
    });
}
