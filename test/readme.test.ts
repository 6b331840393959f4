import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

test('the README links to every page of the manual, and to none that is missing', () => {
  const linked = [...readFileSync('README.md', 'utf8').matchAll(/\]\(docs\/([^)#]+)/g)].map(([, name]) => name);
  expect([...new Set(linked)].sort()).toEqual(readdirSync('docs').sort());
});
