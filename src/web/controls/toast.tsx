import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { Icon } from '../parts/icon.tsx';
import { StatusMark } from '../parts/status.tsx';
import { refreshRequests } from '../state/live.ts';
import { Observable, useObservable } from '../state/observable.ts';

type Outcome = { status: 'ok' | 'warn' | 'crit'; text: string };

const SHOWN_MS = 6 * SECOND;
const outcome = new Observable<Outcome | undefined>(undefined);

/** Says how an action ended, and refreshes the page's data. */
export function report(status: Outcome['status'], text: string): void {
  outcome.set({ status, text });
  refreshRequests.set({ urgent: true });
}

/** For an action that destroys nothing, and so needs no confirmation. */
export function act(action: Promise<unknown>, text: string): void {
  action.then(
    () => report('ok', text),
    (error: Error) => report('crit', error.message),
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
