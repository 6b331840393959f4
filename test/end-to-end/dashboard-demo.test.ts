import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, link, logIn, sharedBrowser, textOf } from './dashboard/browser.ts';

const browser = sharedBrowser();

test('the demo prints a login that works, says what is made up, and cleans up on Ctrl-C', async () => {
  // Not through npm, whose build would replace dist/ under the other tests.
  const demo = spawn(process.execPath, ['scripts/run-typescript.mjs', 'scripts/demo/main.ts']);
  const ended = once(demo, 'close');
  onTestFinished(() => void demo.kill());
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (text) => (output += text));
  await expect.poll(() => output, { timeout: 120_000 }).toContain('Ctrl-C');
  expect(output).toContain('made up');
  const [url, user, password, folder] = [/Dashboard +(\S+)/, /User +(\S+)/, /Password +(\S+)/, /is in (.+)\. Ctrl/].map(
    (pattern) => pattern.exec(output)?.[1] ?? '',
  );

  const page = await browser.blank(url);
  await page.goto('/hosts');
  await logIn(page, user, password);
  await link(page, 'MEMORY on this-machine: OK').waitFor();
  await link(page, 'BACKUP on db-2: Failed').waitFor();
  await link(page, 'DISK_SPACE on db-1: Critical').click();
  await textOf(page.locator('figcaption')).toContain('reaches 100%');
  await page.close();

  expect(existsSync(folder)).toBe(true);
  demo.kill('SIGINT');
  expect(await ended).toEqual([0, null]);
  expect(existsSync(folder)).toBe(false);
  await eventually(() => fetch(url).catch(() => 'closed')).toBe('closed');
});
