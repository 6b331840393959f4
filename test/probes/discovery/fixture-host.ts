import { appendFileSync, lutimesSync, rmSync, symlinkSync } from 'node:fs';
import { reconcile } from '../../../src/probes/discovery/reconcile.ts';
import { surveyHost } from '../../../src/probes/discovery/survey.ts';
import { Host } from '../../../src/system/host/host.ts';
import { type Files, scratch, writeFiles } from '../../support/scratch.ts';

/** Addresses as a little-endian kernel prints them in /proc/net. */
const HEX = {
  '0.0.0.0': '00000000',
  '127.0.0.1': '0100007F',
  '192.0.2.7': '070200C0',
  '::': '00000000000000000000000000000000',
  '::1': '00000000000000000000000001000000',
};

/** A folder that looks like a systemd host. Its trials connect to nothing, and succeed unless `answers` says no. */
export function fixtureHost(files: Files = {}) {
  const root = scratch({
    'proc/1/cgroup': '0::/init.scope\n',
    'run/systemd/units/.keep': '',
    'etc/systemd/system/multi-user.target.wants/.keep': '',
    ...Object.fromEntries(['tcp', 'tcp6', 'unix'].map((table) => [`proc/net/${table}`, 'heading\n'])),
    ...files,
  });
  const clock = { now: 0 };
  const host = new Host(root, { now: () => clock.now });
  const write = (more: Files) => writeFiles(root, more);
  const remove = (path: string) => rmSync(`${root}/${path}`, { recursive: true });
  const pids = new Map();
  let nextPid = 100;
  const fixture = {
    host,
    clock,
    write,
    remove,
    probes: [],
    pending: [],
    tried: [],
    answers: (_probe) => true,
    start(unit: string, { uid = 0, command = '', enabled = true, ageSeconds = 600, slice = 'system.slice' } = {}) {
      const pid = nextPid++;
      pids.set(unit, pid);
      const program = `usr/sbin/${unit.split(/[@.]/)[0]}`;
      write({
        [program]: '',
        [`usr/lib/systemd/system/${unit.replace(/@.*\./, '@.')}`]: `[Service]\nExecStart=-/${program} -x\n`,
        [`proc/${pid}/cgroup`]: `0::/${slice}/${unit}\n`,
        [`proc/${pid}/status`]: `Uid:\t${uid}\t${uid}\t${uid}\t${uid}\n`,
        [`proc/${pid}/cmdline`]: command.replaceAll(' ', '\0'),
        ...(enabled && { [`etc/systemd/system/multi-user.target.wants/${unit}`]: '' }),
      });
      const link = `${root}/run/systemd/units/invocation:${unit}`;
      symlinkSync('0123', link);
      const started = Date.now() / 1000 - ageSeconds;
      lutimesSync(link, started, started);
    },
    stop(unit: string) {
      remove(`run/systemd/units/invocation:${unit}`);
      remove(`proc/${pids.get(unit)}`);
    },
    listen(address: string, port: number, uid = 0, state = '0A') {
      const local = `${HEX[address]}:${port.toString(16).toUpperCase().padStart(4, '0')}`;
      const line = `   0: ${local} 00000000:0000 ${state} 00000000:00000000 00:00000000 00000000   ${uid}        0 4711 1\n`;
      appendFileSync(`${root}/proc/net/tcp${address.includes(':') ? 6 : ''}`, line);
    },
    listenOn(path: string) {
      appendFileSync(`${root}/proc/net/unix`, `0000000000000000: 00000002 00000000 00010000 0001 01  4712 ${path}\n`);
    },
    /** The options of each probe that belongs to a unit, by name. */
    async discover() {
      const trial = async (probe) => {
        fixture.tried.push(probe.with);
        return fixture.answers(probe) ? probe : 'no answer';
      };
      Object.assign(fixture, await reconcile(fixture.probes, surveyHost(host, fixture.probes), trial, Date.now()));
      return Object.fromEntries(fixture.probes.filter(({ unit }) => unit).map((probe) => [probe.name, probe.with]));
    },
  };
  return fixture;
}
