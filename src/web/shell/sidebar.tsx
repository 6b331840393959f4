import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Session } from '../../model/api/types.ts';
import { Icon } from '../parts/icon.tsx';
import { connection } from '../state/api.ts';
import { useFleet } from '../state/fleet.ts';
import { address } from '../state/location.ts';
import { useObservable } from '../state/observable.ts';
import { THEMES } from '../state/saved-theme.ts';
import { theme } from '../state/theme.ts';
import { Account } from './account.tsx';
import { isOpenTo, ROUTES } from './routes.tsx';

const CONNECTION_LABELS = { connecting: 'Connecting', live: 'Live', lost: 'Offline' };
const THEME_LABELS = { system: 'Auto', light: 'Light', dark: 'Dark' };

function Menu(): VNode {
  const section = `/${useObservable(address).pathname.split('/')[1]}`;
  const unhandled = useFleet()?.unhandled ?? 0;
  return (
    <nav aria-label="Main">
      {ROUTES.map(
        ({ path, menu, audience }) =>
          menu &&
          isOpenTo(audience) && (
            <a key={path} href={path} class={audience} aria-current={path === section ? 'page' : undefined}>
              <Icon name={menu[1]} />
              {menu[0]}
              {path === '/' && unhandled > 0 && <span class="count">{unhandled.toLocaleString()}</span>}
            </a>
          ),
      )}
    </nav>
  );
}

function ThemeSwitch(): VNode {
  const current = useObservable(theme);
  return (
    <fieldset class="segments" aria-label="Theme">
      {THEMES.map((one) => (
        <button key={one} type="button" aria-pressed={one === current} onClick={() => theme.set(one)}>
          {THEME_LABELS[one]}
        </button>
      ))}
    </fieldset>
  );
}

/** On a narrow screen it is a bar, whose button unfolds the rest. */
export function Sidebar({ session }: { session: Session }): VNode {
  const [isOpen, setOpen] = useState(false);
  const state = useObservable(connection);
  useEffect(() => address.subscribe(() => setOpen(false)), []);
  return (
    <header class={isOpen ? 'sidebar open' : 'sidebar'}>
      <div class="brand">
        <a href="/">
          <img src="/assets/icon.svg" alt="" width="24" height="24" />
          probe-agent
        </a>
        <span class={`connection ${state}`}>{CONNECTION_LABELS[state]}</span>
        <button
          type="button"
          class="button quiet"
          aria-label="Menu"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        >
          <Icon name="menu" />
        </button>
      </div>
      <Menu />
      <div class="sidebar-foot">
        <ThemeSwitch />
        {session.mode === 'cortex' && session.user !== undefined && <Account user={session.user} role={session.role} />}
        <small>
          Version {session.version}
          {session.mode === 'host' && ' · read-only'}
        </small>
      </div>
    </header>
  );
}
