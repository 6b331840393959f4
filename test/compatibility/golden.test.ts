import { expect, test } from 'vitest';
import { differences, normalise } from './golden.ts';

const RELEASED = {
  time: '2026-03-10T12:00:00.000Z',
  attempts: 1,
  duration_ms: 12.5,
  title: '[ok] web1 QUEUE is ok again (was crit)',
  items: [{ name: 'a' }, { name: 'b' }],
};
const changesWith = (change: object) => differences(normalise(RELEASED), { ...RELEASED, ...change });

test.each([
  ['another time and duration', { time: '2027-01-01T00:00:00.001Z', duration_ms: 3 }],
  ['a new field', { team: 'ops' }],
  ['a new record', { items: [{ name: 'a' }, { name: 'new' }, { name: 'b' }] }],
  ['other words for the same facts', { title: 'Resolved: web1 QUEUE, after 12m' }],
])('%s is compatible', (_, change) => {
  expect(changesWith(change)).toEqual([]);
});

test.each([
  ['a lost field', { attempts: undefined }],
  ['another value', { attempts: 2 }],
  ['another type', { duration_ms: '12.5' }],
  ['another form of time', { time: '2026-03-10 12:00' }],
  ['a lost record', { items: [{ name: 'a' }] }],
  ['another order', { items: [{ name: 'b' }, { name: 'a' }] }],
  ['a title without its host', { title: 'Resolved: QUEUE' }],
  ['a title with another status', { title: '[crit] web1 QUEUE' }],
])('%s is not compatible', (_, change) => {
  expect(changesWith(change)).toHaveLength(1);
});
