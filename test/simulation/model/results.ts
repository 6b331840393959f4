// Nothing that was acknowledged is lost. See "Promises" in docs/guarantees.md, and docs/shipping.md.
import { DAY, type Trace, type Violation } from './trace.ts';

export function* checkResults(trace: Trace): Iterable<Violation> {
  const settled = trace.all('settled').at(-1);
  const succeeded = new Set(trace.all('attempt').flatMap(({ run, reading }) => (reading ? [run] : [])));
  const kept = { agent: new Set<string>(), cortex: new Set<string>() };
  for (const side of ['agent', 'cortex'] as const) {
    for (const { run, probe, outcome } of settled[side].results) {
      if (kept[side].has(run)) yield { rule: 'stored twice', message: `the ${side} has ${probe} ${run} twice` };
      kept[side].add(run);
      if (outcome === 'success' && !succeeded.has(run))
        yield { rule: 'success without evidence', message: `the ${side} has ${probe} ${run} as a success` };
    }
  }

  // Retention may delete a result that a clock dated long ago, and a cortex refuses one from over a day ahead.
  const starts = new Map(trace.all('run').map((run) => [run.run, run]));
  const logs = new Map(trace.all('logged').map((logged) => [logged.run, logged]));
  const errorOf = (run: string): number => {
    const event = starts.get(run) ?? logs.get(run);
    if (event === undefined) return trace.hadWrongClock ? Number.NaN : 0;
    return trace.last('clock', event)?.offset ?? 0;
  };
  const isKept = (run: string): boolean => errorOf(run) > -20 * DAY;
  const isTaken = (run: string): boolean => isKept(run) && errorOf(run) < DAY;

  for (const logged of trace.all('logged')) {
    const { run, probe, wasDiskFull, index } = logged;
    const end = trace.all('ended').find((ended) => ended.side === 'agent' && ended.index > index);
    const mayBeLost = wasDiskFull && (end?.wasDiskFull || end?.wasKilled);
    if (index < settled.index && isKept(run) && !mayBeLost && !kept.agent.has(run))
      yield { rule: 'lost result', message: `the agent logged ${probe} ${run}, and does not have it` };
    if (kept.agent.has(run) && isTaken(run) && logged.at < settled.at - 20_000 && !kept.cortex.has(run))
      yield { rule: 'lost result', message: `${probe} ${run} never reached the cortex` };
  }
  for (const run of trace.all('acknowledged').flatMap(({ runs }) => runs)) {
    if (isTaken(run) && !kept.cortex.has(run))
      yield { rule: 'lost result', message: `the cortex acknowledged ${run}, and does not have it` };
  }
}
