import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { Scheduler } from '../../../src/agent/scheduler/scheduler.ts';
import { DAY, HOUR, MINUTE, SECOND } from '../../../src/base/text/quantity.ts';
import { jitterOf } from '../../../src/model/schedule/jitter.ts';
import { show, timing, utc } from '../../model/schedule/timing.ts';
import { rig } from './rig.ts';

const DAILY = { every: 'day' };
const ONCE = { every: 'hour', oncePer: 'day' } as const;
const succeeded = (time: string) => new Map([['A', { lastSuccess: utc(`2026-06-${time}`), failures: 0 }]]);

describe('frequent probes', () => {
  test('every: runs at once and then on the clock, and cron: waits', () => {
    const runs = rig('10 12:00:20', { A: {}, B: { cron: '* * * * *' } }).pass(MINUTE);
    expect(runs.sort()).toEqual(['A 10 12:00:20', 'A 10 12:01', 'B 10 12:01']);
  });

  test('the run at start stands for a time a moment later', () => {
    expect(rig('10 12:00:59.990', { A: {} }).pass(61 * SECOND)).toEqual(['A 10 12:00:59.990', 'A 10 12:02']);
  });

  test('a run that overruns costs the later one', () => {
    const agent = rig('10 12:00', { A: {} });
    agent.outcome = undefined;
    expect(agent.pass(150 * SECOND)).toEqual(['A 10 12:00']);
    expect(agent.overlaps).toEqual(['A 10 12:01', 'A 10 12:02']);
    agent.finish('A', 'success');
    expect(agent.pass(MINUTE)).toEqual(['A 10 12:03']);
  });

  test('a run at start is no overrun at the first scheduled time', () => {
    const agent = rig('10 12:00:57', { A: {} });
    agent.outcome = undefined;
    agent.pass(2 * MINUTE);
    expect(agent.overlaps).toEqual(['A 10 12:02']);
  });

  test('a timer that fires early neither doubles a run nor dates it in the period before', () => {
    const agent = rig('10 23:59', { A: {}, B: DAILY });
    agent.earlyMs = 1;
    expect(agent.pass(90 * SECOND).sort()).toEqual(['A 10 23:59', 'A 11 00:00', 'B 10 23:59', 'B 11 00:00']);
  });

  test('jitter shifts each scheduled run by the same delay', () => {
    const probe = { every: 'hour', jitterMs: 30 * MINUTE };
    const jitter = jitterOf({ host: 'web1', timing: timing(probe) });
    const expected = ['13:00', '14:00'].map((time) => `A ${show(utc(`2026-06-10 ${time}`) + jitter).slice(8)}`);
    expect(rig('10 12:40', { A: probe }).pass(2 * HOUR)).toEqual(['A 10 12:40', ...expected]);
  });

  test('once_per tries until it succeeds, and rests for the day through a change and a restart', () => {
    const agent = rig('10 12:00', { A: ONCE });
    agent.outcome = 'failure';
    expect(agent.pass(HOUR)).toEqual(['A 10 12:00', 'A 10 13:00']);
    agent.outcome = 'success';
    expect(agent.pass(3 * HOUR)).toEqual(['A 10 14:00']);
    agent.set({ A: ONCE }, ['A']);
    expect(agent.pass(HOUR)).toEqual([]);
    expect(rig('10 17:00', { A: ONCE }, agent.histories).pass(DAY)).toEqual(['A 11 00:00']);
  });
});

describe('probes with a period', () => {
  test('three missed days are caught up once, and a restart repeats nothing', () => {
    const agent = rig('10 12:00', { A: { at: '03:30' } }, succeeded('07 03:30'));
    expect(agent.pass(HOUR)).toEqual(['A 10 12:00']);
    expect(rig('10 13:00', { A: { at: '03:30' } }, agent.histories).pass(DAY)).toEqual(['A 11 03:30']);
  });

  test('a checkpoint dated tomorrow blocks nothing', () => {
    expect(rig('10 12:00', { A: DAILY }, succeeded('11 12:00')).pass(DAY)).toEqual(['A 10 12:00', 'A 11 00:00']);
  });

  test('the wait after a failure doubles, through a restart, until a success', () => {
    const agent = rig('10 00:00', { A: DAILY });
    agent.outcome = 'failure';
    expect(agent.pass(4 * HOUR)).toEqual(['A 10 00:00', 'A 10 01:00', 'A 10 03:00']);
    expect(rig('10 04:00', { A: DAILY }, agent.histories).pass(DAY)).toEqual(['A 10 07:00', 'A 11 00:00']);
  });

  test.each(['skipped', 'interrupted'] as const)('a %s run is left until the next period or start', (outcome) => {
    const agent = rig('10 12:00', { A: DAILY });
    agent.outcome = outcome;
    expect(agent.pass(13 * HOUR)).toEqual(['A 10 12:00', 'A 11 00:00']);
    expect(rig('11 01:00', { A: DAILY }, agent.histories).pass(HOUR)).toEqual(['A 11 01:00']);
  });

  test('a success that was never stored is not repeated', () => {
    const agent = rig('10 12:00', { A: DAILY });
    agent.outcome = undefined;
    agent.pass(SECOND);
    agent.scheduler.finished('A', 'success');
    expect(agent.pass(HOUR)).toEqual([]);
  });

  test('a catch-up that lasts into the next period is followed by the run for that one', () => {
    const agent = rig('10 23:59', { A: DAILY });
    agent.outcome = undefined;
    agent.pass(2 * MINUTE);
    agent.finish('A', 'success');
    expect([agent.pass(HOUR), agent.overlaps]).toEqual([['A 11 00:01'], []]);
  });

  test('a triggered success takes the place of a pending retry', () => {
    const agent = rig('10 12:00', { A: DAILY });
    agent.outcome = 'failure';
    agent.pass(59 * MINUTE);
    agent.trigger('A');
    expect(agent.pass(2 * MINUTE)).toEqual([]);
    agent.finish('A', 'success');
    expect([agent.pass(11 * HOUR), agent.overlaps]).toEqual([['A 11 00:00'], []]);
  });

  test('a jitter longer than the period still gives one run a day', () => {
    const runs = rig('10 12:00', { A: { ...DAILY, jitterMs: 30 * DAY } }, succeeded('10 11:00')).pass(3.5 * DAY - 1);
    expect(runs.map((run) => run.slice(2, 4))).toEqual(['11', '12', '13']);
  });
});

describe('stalls and clock steps', () => {
  test('a minute probe runs within a minute of a step back', () => {
    const agent = rig('10 12:00', { A: {} });
    agent.pass(5 * SECOND);
    agent.step(-2 * HOUR);
    expect([agent.pass(MINUTE), agent.steps]).toEqual([['A 10 10:01'], [-2 * HOUR]]);
  });

  test.each([
    ['step', [8 * HOUR]],
    ['stall', []],
  ] as const)('a %s of eight hours gives one run of each', (kind, steps) => {
    const agent = rig('10 00:00', { A: {}, B: { at: '03:30' } });
    agent.histories.set('B', { firstSeen: utc('2026-06-10 00:00'), failures: 0 });
    agent.pass(SECOND);
    agent[kind](8 * HOUR);
    expect(agent.pass(30 * SECOND).map((run) => run.slice(0, 10))).toEqual(['A 10 08:00', 'B 10 08:00']);
    expect([agent.steps, agent.overlaps]).toEqual([steps, []]);
    expect(agent.lateMs).toBeGreaterThan(4.5 * HOUR);
  });

  test('without catch_up, a time slept through is let go, but a short stall is not', () => {
    const agent = rig('10 03:00', { A: { at: '03:30', catchUp: false } });
    agent.step(8 * HOUR);
    expect(agent.pass(16 * HOUR + 29 * MINUTE)).toEqual([]);
    agent.stall(2 * MINUTE);
    expect(agent.pass(HOUR)).toEqual(['A 11 03:31']);
  });

  test.each([DAILY, ONCE])('a step back over midnight repeats neither day of %j', (probe) => {
    const agent = rig('11 00:30', { A: probe }, succeeded('11 00:00'));
    agent.step(-2 * HOUR);
    expect(agent.pass(26 * HOUR)).toEqual(['A 12 00:00']);
  });

  test('a step back during a run repeats nothing', () => {
    const agent = rig('11 00:00', { A: DAILY });
    agent.outcome = undefined;
    agent.pass(MINUTE);
    agent.step(-HOUR);
    agent.finish('A', 'success');
    expect(agent.pass(25 * HOUR)).toEqual(['A 12 00:00']);
  });

  test('a clock that was days ahead costs no day its run', () => {
    const agent = rig('14 12:00', { A: DAILY });
    agent.pass(MINUTE);
    agent.step(-4 * DAY);
    expect(agent.pass(4 * DAY).map((run) => run.slice(2, 4))).toEqual(['10', '11', '12', '13', '14']);
  });

  test('no series of steps and stalls causes a burst, a silence or a repeated day', () => {
    const jolt = fc.tuple(fc.constantFrom('step', 'stall'), fc.integer({ min: -6 * HOUR, max: 6 * HOUR }));
    const property = fc.property(fc.array(jolt, { maxLength: 6 }), (jolts) => {
      const agent = rig('10 23:00', { A: {}, B: DAILY });
      const all = agent.pass(SECOND);
      for (const [kind, ms] of jolts) {
        if (kind === 'step') agent.step(ms);
        else agent.stall(Math.abs(ms));
        const runs = agent.pass(72 * SECOND);
        expect([1, 2, 3]).toContain(runs.filter((run) => run.startsWith('A')).length);
        all.push(...runs);
      }
      const days = all.filter((run) => run.startsWith('B')).map((run) => run.slice(2, 4));
      expect(days).toEqual([...new Set(days)]);
    });
    fc.assert(property);
  });
});

describe('reloads', () => {
  test('no history is asked for a removed probe, nor after a stop', () => {
    const agent = rig('10 12:00', { A: DAILY, B: DAILY });
    agent.outcome = undefined;
    agent.pass(SECOND);
    const asked = vi.spyOn(agent.histories, 'get');
    agent.step(-HOUR);
    agent.set({ B: DAILY });
    agent.scheduler.finished('A', 'interrupted');
    expect(asked).not.toHaveBeenCalledWith('A');
    asked.mockClear();
    agent.scheduler.stop();
    agent.scheduler.finished('B', 'interrupted');
    expect(asked).not.toHaveBeenCalled();
  });

  test('only added and changed probes run at once, and removed ones stop', () => {
    const agent = rig('10 12:00', { A: {}, B: {}, C: {} });
    agent.pass(20 * SECOND);
    agent.set({ A: {}, B: { every: 'hour' }, D: { every: 'hour' } }, ['B']);
    expect(agent.pass(MINUTE)).toEqual(['B 10 12:00:20', 'D 10 12:00:20', 'A 10 12:01']);
  });

  test.each([{}, DAILY])('%j changed during a run starts again only when that run has ended', (probe) => {
    const agent = rig('10 12:00', { A: probe });
    agent.outcome = undefined;
    agent.pass(SECOND);
    agent.set({ A: probe }, ['A']);
    expect(agent.pass(4 * SECOND)).toEqual([]);
    agent.finish('A', 'interrupted');
    expect([agent.pass(SECOND), agent.overlaps]).toEqual([['A 10 12:00:05'], []]);
  });
});

describe('the timer', () => {
  test('wakes with nothing to run, and no more after a stop', () => {
    const agent = rig('10 12:00', {});
    agent.pass(MINUTE);
    agent.scheduler.stop();
    agent.set({ A: {} });
    expect([agent.pass(MINUTE), agent.wakes]).toEqual([[], 6]);
  });

  test('starts 10,000 probes in one wake', () => {
    const probes = Object.fromEntries(Array.from({ length: 10_000 }, (_, n) => [`P${n}`, { every: '10s' }]));
    const agent = rig('10 12:00', probes);
    expect([agent.pass(10 * SECOND).length, agent.wakes, agent.timers.size]).toEqual([20_000, 2, 1]);
  });

  test('runs on the real clock, and can be stopped from inside a start', async () => {
    const started: string[] = [];
    const scheduler = new Scheduler({
      host: 'web1',
      maxSleepMs: 10 * SECOND,
      history: () => ({ failures: 0 }),
      start(name) {
        if (started.push(name) === 3) scheduler.stop();
        scheduler.finished(name, 'success');
      },
      overlap() {},
      onWake() {},
    });
    scheduler.set(['A', 'B'].map((name) => ({ name, timing: timing({ every: '1s' }), changed: false })));
    await expect.poll(() => started, { timeout: 20 * SECOND }).toEqual(['A', 'B', 'A']);
  });
});
