import fc from 'fast-check';
import { expect, test } from 'vitest';
import { debounce } from '../../../src/probes/runner/debounce.ts';

const NAMES = { '.': 'ok', w: 'warn', c: 'crit' };

/** The status after each run, with one character for each. */
function statuses(runs: string, needed: number, window: number) {
  let states = [];
  return Array.from(runs, (run) => {
    const seen = run === '.' ? [] : [{ status: NAMES[run], message: run }];
    ({ states } = debounce(states, seen, [], needed, true, window));
    return (states[0]?.status ?? 'ok').replace('ok', '.')[0];
  }).join('');
}

test.each([
  ['cc.cc.cc.cc.', 3, 5, '...ccccccccc'],
  ['c....c....c.', 2, 5, '............'],
  ['ccc.....', 3, 5, '..ccc...'],
  ['cwcwccwwwww', 3, 5, '..wwcccwwww'],
  ['ccccc.c....', 4, 5, '...cccccc..'],
])('the runs %s under "for: %i of %i" give %s', (runs, needed, window, expected) => {
  expect(statuses(runs, needed, window)).toBe(expected);
});

test('it is bad whenever N of the last M runs were, and never recovers on a bad run', () => {
  const runs = fc.string({ unit: fc.constantFrom('.', 'c'), maxLength: 40 });
  const property = fc.property(
    runs,
    fc.integer({ min: 1, max: 5 }),
    fc.integer({ min: 1, max: 5 }),
    (seen, needed, extra) => {
      const window = needed + extra;
      const result = statuses(seen, needed, window);
      for (const [at, status] of [...result].entries()) {
        const bad = seen.slice(Math.max(0, at + 1 - window), at + 1).replaceAll('.', '').length;
        if (bad >= needed) expect(status).toBe('c');
        else if (result[at - 1] !== 'c' || bad === 0) expect(status).toBe('.');
        if (result[at - 1] === 'c' && seen[at] === 'c') expect(status).toBe('c');
      }
    },
  );
  fc.assert(property, { seed: 1 });
});
