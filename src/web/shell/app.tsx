import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useRef } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import type { Session } from '../../model/api/types.ts';
import { Dialog } from '../controls/dialog.tsx';
import { Toast } from '../controls/toast.tsx';
import { timeText } from '../parts/format.ts';
import { Notice } from '../parts/states.tsx';
import { Ago } from '../parts/time.tsx';
import { connection, lastReply, session } from '../state/api.ts';
import { onServerClock } from '../state/clock.ts';
import { FleetContext } from '../state/fleet.ts';
import { address } from '../state/location.ts';
import { useObservable } from '../state/observable.ts';
import { useQuery, WITHOUT_UPDATES } from '../state/query.ts';
import { pageAt } from './routes.tsx';
import { Sidebar } from './sidebar.tsx';

function LostConnection(): VNode | null {
  if (useObservable(connection) !== 'lost') return null;
  const time = lastReply.value && onServerClock(lastReply.value);
  return (
    <div class="banner">
      <Notice>
        <strong>Connection lost.</strong>{' '}
        {time && (
          <>
            What you see is from {timeText(time)} (<Ago time={time} />
            ).{' '}
          </>
        )}
        Trying again…
      </Notice>
    </div>
  );
}

/** One page that cannot be drawn leaves the menu and the other pages working. */
function CurrentPage({ pathname }: { pathname: string }): VNode {
  const [error] = useErrorBoundary(reportError);
  return error ? (
    <Notice>This page cannot be shown: {printable(String(error))}</Notice>
  ) : (
    <Routed pathname={pathname} />
  );
}

function Routed({ pathname }: { pathname: string }): VNode {
  return pageAt(pathname);
}

/** A role can change while the page is open. */
function SessionWatcher(): null {
  const { data } = useQuery('GET /session', {}, WITHOUT_UPDATES);
  useEffect(() => data && session.set(data), [JSON.stringify(data)]);
  return null;
}

function Shell({ current }: { current: Session }): VNode {
  const { pathname } = useObservable(address);
  const fleet = useQuery('GET /overview', {}).data;
  const main = useRef<HTMLElement>(null);
  const shown = useRef(pathname);
  // As after a page load, the keyboard and a screen reader start from the top of the new page.
  useEffect(() => {
    if (shown.current !== pathname) main.current?.focus({ preventScroll: true });
    shown.current = pathname;
  }, [pathname]);
  return (
    <FleetContext.Provider value={fleet}>
      <div class="shell">
        <a class="button skip" href="#main">
          Skip to content
        </a>
        <Sidebar session={current} />
        <main id="main" ref={main} tabIndex={-1}>
          <LostConnection />
          {fleet?.troubles.map((problem) => (
            <Notice key={problem}>{printable(problem)}</Notice>
          ))}
          <CurrentPage key={`${current.role} ${pathname}`} pathname={pathname} />
        </main>
      </div>
      <SessionWatcher />
      <Dialog />
      <Toast />
    </FleetContext.Provider>
  );
}

export function App(): VNode {
  const current = useObservable(session);
  return current === undefined ? <LostConnection /> : <Shell current={current} />;
}
