import type { VNode } from 'preact';
import { SECOND } from '../../base/text/quantity.ts';
import { now, tick } from '../state/clock.ts';
import { useObservable } from '../state/observable.ts';
import { durationText, timeText } from './format.ts';

/** How long ago, or how soon, with the exact time as its tooltip. */
export function Ago({ time }: { time: string | number }): VNode {
  useObservable(tick);
  const date = new Date(time);
  const age = now() - date.getTime();
  const text = Math.abs(age) < 5 * SECOND ? 'now' : age > 0 ? `${durationText(age)} ago` : `in ${durationText(-age)}`;
  return (
    <time dateTime={date.toJSON()} title={timeText(time)}>
      {text}
    </time>
  );
}

export function Moment({ time }: { time: string }): VNode {
  return (
    <time dateTime={time} title={time}>
      {timeText(time)}
    </time>
  );
}
