import { setImmediate as nextTurn } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { AgentAlerting } from '../../src/alerting/agent-alerting.ts';
import { titleOf } from '../../src/alerting/message.ts';
import { OwnProblems } from '../../src/alerting/own-problems.ts';
import { Store } from '../../src/store/store.ts';
import { good } from '../config/kit.ts';
import { scratch } from '../support/scratch.ts';

/** A Monday. */
export const START = Date.parse('2026-03-09T12:00:00Z');

/** A clock that moves only when it is told to. Promises settle between its timers. */
export function manualClock(start = START) {
  let elapsed = 0;
  const timers = new Set<{ at: number; callback: () => void }>();
  return {
    now: () => start + elapsed,
    monotonic: () => elapsed,
    after(ms: number, callback: () => void) {
      const timer = { at: elapsed + ms, callback };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    async pass(seconds: number) {
      const end = elapsed + seconds * 1000;
      for (;;) {
        await nextTurn();
        const [timer] = [...timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        if (timer === undefined) break;
        timers.delete(timer);
        elapsed = Math.max(elapsed, timer.at);
        timer.callback();
      }
      elapsed = end;
    },
  };
}

/** An agent's alerting with a real store, on a manual clock. `sent` has what its channels took. */
export function simulatedAgent(kit: object) {
  const [clock, state] = [manualClock(), scratch()];
  const store = Store.open(state, () => {});
  const sent = [];
  let runs = 0;
  const start = () => {
    const started = new AgentAlerting({
      folders: { kit: state, state, logs: state },
      store,
      own: new OwnProblems(store.state),
      clock,
      commit() {},
      rerun: ({ probe }) => rig.reruns.push(probe),
      onEvent: (event) => rig.events.push(event),
      log: { write: (_level, event, message) => rig.logged.push(`${event}: ${message}`) },
      async send({ name }, notification) {
        rig.answer(notification, name);
        sent.push({ ...notification, channel: name, at: (clock.now() - START) / 1000 });
      },
    });
    started.apply({
      ...good(JSON.stringify({ timezone: 'UTC', ...kit })).config,
      host: 'web1',
      kit: { groups: ['Web'] },
    });
    return started;
  };
  const rig = {
    clock,
    state,
    store,
    sent,
    logged: [] as string[],
    reruns: [] as string[],
    events: [],
    /** Throws to refuse a notification. */
    answer: (_notification, _channel: string) => {},
    alerting: undefined as unknown as AgentAlerting,
    titles: (channel?: string) => sent.filter((one) => one.channel === (channel ?? one.channel)).map(titleOf),
    /** Records a run. `found` is the probe's status, or that of each of its mounts. */
    async run(probe: string, found: string | Record<string, string>, more = {}) {
      const named = typeof found === 'string' ? { '': found } : found;
      const findings = Object.entries(named)
        .filter(([, status]) => status !== 'ok')
        .map(([mount, status]) => ({
          ...(mount && { name: 'used', labels: { mount } }),
          status,
          message: `${mount || probe} is bad`,
        }));
      const result = {
        ...{ time: new Date(clock.now()).toISOString(), host: 'web1', probe, run_id: `run-${++runs}` },
        ...{ outcome: 'success', status: findings[0]?.status ?? 'ok', message: 'ran', attempts: 1, duration_ms: 1 },
        ...(findings.length > 0 && { findings }),
        ...more,
      };
      store.add({ result, day: result.time.slice(0, 10), durable: false });
      rig.alerting.observe(result);
      await clock.pass(0);
    },
    async restart() {
      await rig.alerting.stop();
      rig.alerting = start();
    },
  };
  rig.alerting = start();
  onTestFinished(async () => {
    await rig.alerting.stop();
    store.close();
  });
  return rig;
}
