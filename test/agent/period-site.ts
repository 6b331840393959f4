import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jsonLines, PROGRAM, probeAgent, site } from '../support/cli.ts';
import { linesOf, startDaemon } from '../support/daemon.ts';
import { wallClock } from '../support/wall-clock.ts';

const tick = { event: 'probe_succeeded', probe: 'TICK' };

/** An agent on a clock of its own, in UTC. Its probes count their runs, and fail while the test says so. */
export function periodSite(probes: Record<string, object>, yaml = '', clock = wallClock()) {
  const place = site();
  const configure = (wanted = probes, more = yaml) => {
    const lines = Object.entries(wanted).map(([name, keys]) => {
      const probe = { run: `echo ${name} >> ../runs; test ! -e ../fail`, retries: 0, ...keys };
      return `  ${name}: ${JSON.stringify(probe)}`;
    });
    const text = ['timezone: UTC', 'probes:', '  TICK: { type: UPTIME, every: 1s }', ...lines, more].join('\n');
    place.write({ 'default.yaml': text });
  };
  configure();
  const start = (time: number | string, program = PROGRAM) => {
    clock.set(time);
    return startDaemon({ ...place, program }, clock.env);
  };
  const json = async (...args: string[]) =>
    jsonLines((await probeAgent([...args, '--json', ...place.flags], clock.env)).stdout);
  return {
    ...place,
    clock,
    configure,
    start,
    json,
    /** Runs the agent from a time until these probes have each given a result, and then stops it. */
    async visit(time: number | string, awaited: string[] = [], program = PROGRAM) {
      const daemon = await start(time, program);
      for (const probe of awaited) await daemon.record({ probe, attempt: 1 });
      await daemon.record(tick, awaited.length === 0 ? 2 : 1);
      await daemon.stop();
    },
    setFailing: (isFailing: boolean) =>
      isFailing ? writeFileSync(join(place.dir, 'fail'), '') : rmSync(join(place.dir, 'fail'), { force: true }),
    runs: () => linesOf(join(place.dir, 'runs')).sort(),
    day: async (date: string, probe = 'JOB') =>
      (await json('checkpoints', '--date', date)).find((line) => line.probe === probe),
  };
}
