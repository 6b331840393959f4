import { describe, expect, onTestFinished, test } from 'vitest';
import { closeOtherPeriods, PeriodRecorder } from '../../src/agent/period-recorder.ts';
import { DAY, SECOND } from '../../src/base/text/quantity.ts';
import type { Timing } from '../../src/model/config.ts';
import type { Result } from '../../src/model/result.ts';
import { type History, isDone } from '../../src/model/schedule/due.ts';
import { dayFacts } from '../../src/model/schedule/period-days.ts';
import { dropExpiredPeriods, periodLogs } from '../../src/store/periods.ts';
import { withPeriod } from '../../src/store/probe-state.ts';
import { Store } from '../../src/store/store.ts';
import { timing as timingOf } from '../model/schedule/timing.ts';
import { result } from '../store/fixture.ts';
import { scratch } from '../support/scratch.ts';

/** A day and time in June 2026, whose 1st is a Monday, or a whole date. */
const at = (text: string) => Date.parse(`${text.length > 8 ? '' : '2026-06-'}${text.replace(' ', 'T')}Z`);
const DAILY = { every: 'day' };

function probe(schedule: Partial<Timing>, added: string) {
  const store = Store.open(scratch(), () => {});
  onTestFinished(() => store.close());
  let history: History = { failures: 0, firstSeen: at(added) };
  let timing = timingOf(schedule);
  let recorder: PeriodRecorder;
  const self = {
    store,
    start(time: string, changed?: Partial<Timing>) {
      timing = changed ? timingOf(changed) : timing;
      recorder = PeriodRecorder.open(store, { host: 'web1', probe: 'JOB', timing }, history, at(time));
      recorder.review('web1', self.history(at(time)), false, at(time));
      return self;
    },
    run(time: string, outcome: Result['outcome'] = 'success', status: Result['status'] = 'ok') {
      recorder.record(result(at(time), { outcome, status }), at(time) + SECOND);
      if (outcome === 'success') history = { ...history, failures: 0, lastSuccess: at(time) };
      if (outcome === 'failure') history = { ...history, failures: history.failures + 1, lastFailure: at(time) };
      return self;
    },
    history: (now: number) => withPeriod(history, recorder.current(now)),
    isDone: (time: string) => isDone(timing, self.history(at(time)), at(time)),
    day: (day: number, now: string) =>
      dayFacts(
        periodLogs(store.state).get('web1/JOB').periods,
        `2026-06-${`${day}`.padStart(2, '0')}`,
        undefined,
        at(now),
      ),
    /** One letter a day from the 1st: done, late, missed, owed, or "-". */
    days(now: string) {
      recorder.review('web1', self.history(at(now)), false, at(now));
      const facts = Array.from({ length: Number(now.slice(0, 2)) }, (_, index) => self.day(index + 1, now));
      return facts.map(({ state, late }) => (late ? 'l' : state === 'none' ? '-' : state[0])).join('');
    },
  };
  return self.start(added);
}

test('a retry after midnight makes its own day late, and leaves the next day owed', () => {
  const job = probe({ at: '18:00' }, '02 12:00')
    .run('02 18:00', 'failure', 'unknown')
    .run('03 01:00', 'success', 'crit');
  expect(job.run('03 18:00', 'failure', 'unknown').days('03 19:00')).toBe('-lo');
  expect(job.day(2, '03 19:00')).toMatchObject({ state: 'done', late: true, status: 'crit' });
});

test.each<[Partial<Timing>, string]>([
  [{ at: '03:30' }, '---o'],
  [{ cron: '30 3 * * *' }, '---o'],
  [DAILY, '--mo'],
  [{ every: 'week' }, '--o-'],
  [{ ...DAILY, catchUp: false }, '---m'],
  [{ cron: '0 * * * mon-wed', oncePer: 'day' }, '--m-'],
])('%j, added at noon on Wednesday the 3rd and never run', (schedule, days) => {
  expect(probe(schedule, '03 12:00').days('04 12:00')).toBe(days);
});

test('the days of an outage are missed, and those on which the probe was off are not', () => {
  const job = probe(DAILY, '01 12:00').run('01 12:00').start('04 12:00').run('04 12:00');
  closeOtherPeriods(job.store, new Set(), at('04 13:00'));
  expect(job.start('08 12:00').days('08 12:00')).toBe('dmmd---o');
});

test('a change of schedule leaves the past as it was', () => {
  const job = probe({ every: 'week' }, '01 01:00').run('01 02:00').run('08 02:00', 'failure', 'unknown');
  expect(job.start('10 12:00', DAILY).run('10 12:00').days('11 12:00')).toBe('d------m-do');
  expect(job.start('11 13:00', { every: 'month' }).days('13 12:00')).toBe('d------m-d---');
  expect(job.isDone('13 12:00')).toBe(true);
});

test("an interrupted run's ok is not the day's status", () => {
  expect(probe(DAILY, '01 12:00').run('01 12:00', 'interrupted').day(1, '01 13:00').status).toBeUndefined();
});

test('a run that outlasts the removal of its job still completes its period', () => {
  const job = probe({ at: '23:00' }, '01 12:00').start('01 23:00');
  closeOtherPeriods(job.store, new Set(), at('02 01:00'));
  expect(job.run('01 23:00').days('04 12:00')).toBe('d---');
});

test('retention keeps the last success', () => {
  const job = probe(DAILY, '01 12:00').run('01 12:00').run('02 00:00').start('09 12:00');
  dropExpiredPeriods(job.store.state, at('09 12:00') - 3 * DAY);
  expect(job.days('09 12:00')).toBe('-d---mmmo');
});

describe('wrong clocks', () => {
  test.each(['1970-01-01 00:01', '2019-02-14 10:00', '2025-12-20 10:00', '07 12:00'])(
    'a run with the clock at %s does not undo a success',
    (wrong) => {
      for (const every of ['day', 'week', 'month', 'year']) {
        const job = probe({ every }, '10 12:00').run('10 12:00').start(wrong).run(wrong);
        expect([every, job.start('10 12:01').isDone('10 12:01')]).toEqual([every, true]);
        expect(job.days('10 12:01').slice(-3)).toBe('--d');
      }
    },
  );

  test('a first start at 1970 makes no day missed', () => {
    expect(probe(DAILY, '1970-01-01 00:01').run('1970-01-01 00:01').days('03 12:00')).toBe('--o');
  });

  test('a success dated ahead is given up when its period really comes', () => {
    const job = probe({ every: 'week' }, '01 12:00')
      .run('01 12:00')
      .start('08 03:00')
      .run('08 03:00')
      .start('02 12:00');
    expect([job.isDone('02 12:00'), job.isDone('08 01:59'), job.isDone('08 02:00')]).toEqual([true, true, false]);
  });

  test('the days that a clock skipped ahead are open again when they come, also if the host is down at their time', () => {
    const job = probe(DAILY, '01 12:00').run('01 12:00').start('05 01:00').run('05 01:00').start('01 13:00');
    expect(job.days('02 00:00')).toBe('do');
    job.run('02 00:00').run('03 00:00').run('04 00:00');
    expect(job.start('05 09:00').days('05 09:00')).toBe('ddddo');
  });
});
