import type { VNode } from 'preact';
import { SECOND } from '../../base/text/quantity.ts';
import { now, tick } from '../state/clock.ts';
import { useWatched } from '../state/watched.ts';
import { momentText, spanText } from './words.ts';

/** How long ago, or how soon, with the exact time as its tooltip. */
export function Ago({ time }: { time: string }): VNode {
  useWatched(tick);
  const age = now() - Date.parse(time);
  const text = Math.abs(age) < 5 * SECOND ? 'now' : age > 0 ? `${spanText(age)} ago` : `in ${spanText(-age)}`;
  return (
    <time dateTime={time} title={momentText(time)}>
      {text}
    </time>
  );
}

export function Moment({ time }: { time: string }): VNode {
  return (
    <time dateTime={time} title={time}>
      {momentText(time)}
    </time>
  );
}
