import { afterEach, expect, test, vi } from 'vitest';
import { SearchText } from '../../../src/web/parts/search-text.ts';

afterEach(() => void vi.useRealTimers());

function searchBox() {
  vi.useFakeTimers();
  const parts = { show: vi.fn(), publish: vi.fn() };
  return { ...parts, text: new SearchText(parts) };
}

test('an address that arrives after the next letter takes nothing back, and a search is one step of the history', () => {
  const { text, show, publish } = searchBox();
  text.type('w');
  vi.runAllTimers();
  text.type('we');
  text.follow('w');
  text.type('web');
  vi.runAllTimers();
  expect(show).not.toHaveBeenCalled();
  expect(publish.mock.calls).toEqual([
    ['w', 'push'],
    ['web', 'replace'],
  ]);
});

test('the back button replaces the text, also one that is still being typed', () => {
  const { text, show, publish } = searchBox();
  text.follow('db');
  text.type('db1');
  text.follow('');
  vi.runAllTimers();
  expect([show.mock.calls, publish.mock.calls]).toEqual([[['db'], ['']], []]);
});
