import type { Period } from '../../model/api/types.ts';
import { type Search, searchOf, withSearch } from './address.ts';
import { Observable, useObservable } from './observable.ts';
import {
  isRestoringScroll,
  restoreScroll,
  type ScrollPosition,
  scrollPosition,
  stopRestoringScroll,
} from './scroll.ts';

const SCROLL_PAUSE_MS = 150;

export const address: Observable<URL> = new Observable(new URL(location.href));

/** By path, how each page of this visit was left. A breadcrumb returns to that. */
const visited = new Map<string, { url: URL; scroll: ScrollPosition }>();
let scrollTimer: ReturnType<typeof setTimeout> | undefined;

function saveScroll(): void {
  clearTimeout(scrollTimer);
  const scroll = scrollPosition();
  history.replaceState(scroll, '');
  visited.set(location.pathname, { url: new URL(location.href), scroll });
}

export function navigate(url: string, how: 'push' | 'replace' = 'push'): void {
  if (new URL(url, location.href).href === location.href) return;
  stopRestoringScroll();
  saveScroll();
  history[how === 'push' ? 'pushState' : 'replaceState'](scrollPosition(), '', url);
  address.set(new URL(location.href));
}

/** The current address with these parameters changed. It starts at the first page, unless they name a cursor. */
export function changed(search: Search): string {
  return withSearch(address.value.pathname, { ...searchOf(address.value), cursor: undefined, ...search });
}

/** A page with the search, filters and range with which it was last shown. If it never was, it gets `otherwise`. */
export function lastAddress(path: string, otherwise: Search = {}): string {
  const url = visited.get(path)?.url;
  return withSearch(path, url ? searchOf(url) : otherwise);
}

export function useSearch(): Record<string, string | undefined> {
  return searchOf(useObservable(address));
}

/** The time range that the address names, if any. */
export function usePeriod(): Period {
  const { since, until } = useSearch();
  return { since, until };
}

function followLink(event: MouseEvent): void {
  const link = event.target instanceof Element ? event.target.closest('a') : null;
  if (link === null || event.defaultPrevented || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey)
    return;
  if (link.origin !== location.origin || link.hash !== '' || link.pathname.startsWith('/api/')) return;
  event.preventDefault();
  const isNewPage = link.pathname !== location.pathname;
  navigate(link.href);
  const earlier = link.rel === 'up' ? visited.get(link.pathname) : undefined;
  if (earlier !== undefined) restoreScroll(earlier.scroll);
  else if (isNewPage) scrollTo(0, 0);
  else if (link.closest('.pager')) showTop(link.closest('.card'));
}

function showTop(list: Element | null): void {
  list?.scrollIntoView();
  list?.querySelector('.scroller')?.scrollTo({ top: 0 });
}

function returnToScroll(): void {
  clearTimeout(scrollTimer);
  if (history.state !== null) restoreScroll(history.state);
}

export function startNavigation(): void {
  history.scrollRestoration = 'manual';
  addEventListener('popstate', () => {
    address.set(new URL(location.href));
    returnToScroll();
  });
  const onScroll = (): void => {
    clearTimeout(scrollTimer);
    if (!isRestoringScroll()) scrollTimer = setTimeout(saveScroll, SCROLL_PAUSE_MS);
  };
  addEventListener('scroll', onScroll, { capture: true, passive: true });
  document.addEventListener('click', followLink);
  returnToScroll();
}
