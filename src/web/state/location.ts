import { Observable, useObservable } from './observable.ts';

export type Search = Record<string, string | number | undefined>;

export const address: Observable<URL> = new Observable(new URL(location.href));

/** A path with the parameters that have a value. */
export function withSearch(path: string, search: Search): string {
  const pairs = Object.entries(search).flatMap(([key, value]) =>
    value === undefined || value === '' ? [] : [[key, String(value)]],
  );
  return pairs.length === 0 ? path : `${path}?${new URLSearchParams(pairs)}`;
}

export function navigate(url: string, how: 'push' | 'replace' = 'push'): void {
  if (new URL(url, location.href).href === location.href) return;
  history[how === 'push' ? 'pushState' : 'replaceState'](null, '', url);
  address.set(new URL(location.href));
}

/** The current address with these parameters changed. It starts at the first page, unless they name a cursor. */
export function changed(search: Search): string {
  const { pathname, searchParams } = address.value;
  return withSearch(pathname, { ...Object.fromEntries(searchParams), cursor: undefined, ...search });
}

export function useSearch(): Record<string, string | undefined> {
  return Object.fromEntries([...useObservable(address).searchParams].filter(([, value]) => value !== ''));
}

function followLink(event: MouseEvent): void {
  const link = event.target instanceof Element ? event.target.closest('a') : null;
  if (link === null || event.defaultPrevented || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey)
    return;
  if (link.origin !== location.origin || link.hash !== '' || link.pathname.startsWith('/api/')) return;
  event.preventDefault();
  const isNewPage = link.pathname !== location.pathname;
  navigate(link.href);
  if (isNewPage) scrollTo(0, 0);
}

export function startNavigation(): void {
  addEventListener('popstate', () => address.set(new URL(location.href)));
  document.addEventListener('click', followLink);
}
