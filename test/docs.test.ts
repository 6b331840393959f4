import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { probeAgent } from './support/cli.ts';

const PAGES = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

/** The first group of each match in a page, outside its code blocks. */
function findIn(page: string, pattern: RegExp) {
  const prose = readFileSync(page, 'utf8').replace(/```.*?```/gs, '');
  return [...prose.matchAll(pattern)].map(([, found]) => found);
}

/** As GitHub makes them from headings. */
function anchorsOf(page: string) {
  return findIn(page, /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

test('the README links to every page of the manual, and to none that is missing', () => {
  const linked = findIn('README.md', /\]\(docs\/([^)#]+)/g);
  expect([...new Set(linked)].sort()).toEqual(readdirSync('docs').sort());
});

test('every link in the manual leads to a file and a heading that exist', () => {
  const broken = ['README.md', 'CONTRIBUTING.md', ...PAGES].flatMap((page) =>
    findIn(page, /\]\((?!https?:)([^)]+)\)/g)
      .filter((link) => {
        const [path, anchor] = link.split('#');
        const target = path === '' ? page : join(dirname(page), path);
        return !existsSync(target) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
      })
      .map((link) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});

test('every file and folder of src/ that the manual names exists', () => {
  const inLayer = new RegExp(`\`(?:src/)?((?:${readdirSync('src').join('|')})/[\\w./-]*)\``, 'g');
  const paths = ['docs/architecture.md', 'docs/store-format.md'].flatMap((page) => findIn(page, inLayer));
  expect(paths).toContain('alerting/pipeline.ts');
  expect(paths.filter((path) => !existsSync(join('src', path)))).toEqual([]);
});

test('the page of commands has every command', async () => {
  const { stdout } = await probeAgent(['--help']);
  const commands = [...stdout.matchAll(/^ {2}([a-z]+) {2}/gm)].map(([, name]) => name);
  expect(findIn('docs/commands.md', /(?<=[|,] )`([a-z]+)`(?=, `| \|)/g).sort()).toEqual(commands.sort());
});
