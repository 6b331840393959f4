import { HOUR } from '../../../src/base/text/quantity.ts';
import type { Timing } from '../../../src/model/config.ts';

export const timing = (more: Partial<Timing>): Timing => ({
  timezone: 'UTC',
  jitterMs: 0,
  catchUp: true,
  retryEveryMs: HOUR,
  ...more,
});

/** From a UTC time without its Z. */
export const utc = (text: string) => Date.parse(`${text.replace(' ', 'T')}Z`);

/** As short as `utc` takes it. */
export const show = (time: number) =>
  new Date(time)
    .toISOString()
    .replace('T', ' ')
    .replace(/(:00)?\.000Z$|Z$/, '');
