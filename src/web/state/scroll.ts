// A browser restores the scroll position before a page has its data, and never that of a grid inside the page.
import { SECOND } from '../../base/text/quantity.ts';

export type ScrollPosition = { page: number; grid?: [left: number, top: number] };

const GRID = '.scroller.tall';
/** How long a page gets to load and to reach its old height. */
const RESTORE_MS = 5 * SECOND;
const USER_INPUT = ['wheel', 'touchstart', 'keydown', 'pointerdown'];

let restoring: AbortController | undefined;

export function scrollPosition(): ScrollPosition {
  const grid = document.querySelector(GRID);
  return { page: scrollY, grid: grid ? [grid.scrollLeft, grid.scrollTop] : undefined };
}

export function isRestoringScroll(): boolean {
  return restoring?.signal.aborted === false;
}

export function stopRestoringScroll(): void {
  restoring?.abort();
}

/** Scrolls there again whenever the page changes, until the user takes over. */
export function restoreScroll({ page, grid }: ScrollPosition): void {
  stopRestoringScroll();
  const controller = new AbortController();
  restoring = controller;
  const apply = (): void => {
    scrollTo(0, page);
    if (grid) document.querySelector(GRID)?.scrollTo(...grid);
  };
  const observer = new MutationObserver(apply);
  observer.observe(document.body, { childList: true, subtree: true });
  controller.signal.addEventListener('abort', () => observer.disconnect());
  for (const type of USER_INPUT) addEventListener(type, () => controller.abort(), { signal: controller.signal });
  setTimeout(() => controller.abort(), RESTORE_MS);
  apply();
}
