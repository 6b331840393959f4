import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { Icon } from '../parts/icon.tsx';
import { StatusMark } from '../parts/status.tsx';
import { refreshRequests } from '../state/live.ts';
import { Observable, useObservable } from '../state/observable.ts';

type Outcome = { status: 'ok' | 'crit'; text: string };

const SHOWN_MS = 6 * SECOND;
const outcome = new Observable<Outcome | undefined>(undefined);

/** Shows a success message, and refreshes the page's data. */
export function done(text: string): void {
  outcome.set({ status: 'ok', text });
  refreshRequests.set({ urgent: true });
}

/** For an action that needs no confirmation. */
export function act(action: Promise<unknown>, text: string): void {
  action.then(
    () => done(text),
    (error: Error) => outcome.set({ status: 'crit', text: error.message }),
  );
}

/** A refusal stays until it is dismissed. */
export function Toast(): VNode {
  const shown = useObservable(outcome);
  useEffect(() => {
    const timer = shown?.status === 'ok' ? setTimeout(() => outcome.set(undefined), SHOWN_MS) : undefined;
    return () => clearTimeout(timer);
  }, [shown]);
  return (
    <div role="status">
      {shown && (
        <p class="toast">
          <StatusMark status={shown.status} />
          <span>{printable(shown.text)}</span>
          <button type="button" class="button quiet" aria-label="Dismiss" onClick={() => outcome.set(undefined)}>
            <Icon name="cross" />
          </button>
        </p>
      )}
    </div>
  );
}
