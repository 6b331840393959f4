import { SECOND } from '../../base/text/quantity.ts';
import { Observable } from './observable.ts';

let serverAhead = 0;

/** The time on the server's clock, so that a browser whose own is wrong still shows true ages. */
export function now(): number {
  return onServerClock(Date.now());
}

export function onServerClock(browserTime: number): number {
  return browserTime + serverAhead;
}

export function learnServerTime(time: string): void {
  serverAhead = Date.parse(time) - Date.now();
}

export const tick: Observable<number> = new Observable(0);
setInterval(() => document.hidden || tick.set(tick.value + 1), 5 * SECOND);
