import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { button, card, eventually, link, textOf } from './browser.ts';
import type { Visit } from './charts.ts';

/** Each page, with a text that shows that it has loaded. */
const PAGES = {
  '/': 'onerror',
  '/hosts': 'web2',
  '/hosts/web2': 'onerror',
  '/hosts/db1/probes/DISK': 'earlier',
  '/probes': 'EXPORT',
  '/probes/ODD': 'onerror',
  '/filling': '/var',
  '/checkpoints': 'BACKUP',
  '/inventory': 'onerror',
  '/inventory/changes': 'Changes',
  '/kits': 'web2',
  '/silences': 'Nothing is silenced',
  '/users': 'Set password',
  '/tokens': 'No tokens yet',
  '/audit': 'admin',
};

const focused = (page: Page) =>
  eventually(() => page.evaluate(() => document.activeElement?.ariaLabel ?? document.activeElement?.textContent));

export function testEveryPage(visit: Visit) {
  test('every page fits a 360 px phone, and each control on it has a name', async () => {
    const page = await visit('/', { viewport: { width: 360, height: 740 }, hasTouch: true });
    await button(page, 'Menu').tap();
    await link(page, 'Kits').tap();
    await link(page, 'Kits').waitFor({ state: 'hidden' });
    for (const [path, sign] of Object.entries(PAGES)) {
      await page.goto(path);
      await textOf(page.locator('main')).toContain(sign);
      expect(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(360);
      const nameless = /^\s*- (button|link|combobox|searchbox|textbox|img|columnheader):?$/m;
      expect(await page.locator('body').ariaSnapshot(), path).not.toMatch(nameless);
    }
  });

  test('each status has a shape of its own, and words', async () => {
    const page = await visit('/hosts');
    const cells = ['DISK on db1: Critical', 'EXPORT on db1: Failed', 'ODD on web2: Warning', 'DISK on web1: OK'];
    const shapes = await Promise.all(cells.map((name) => link(page, name).locator('path').first().getAttribute('d')));
    expect(new Set(shapes).size).toBe(cells.length);
  });

  test('the keyboard skips to the content, crosses the grid, and opens and leaves a dialog', async () => {
    const page = await visit('/hosts?sort=name');
    await link(page, 'BACKUP on db1: OK').waitFor();
    await page.keyboard.press('Tab');
    await focused(page).toBe('Skip to content');
    await page.keyboard.press('Enter');
    await page.keyboard.press('Tab');
    await focused(page).toBe('Search hosts');
    for (const key of ['Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'ArrowRight', 'ArrowRight', 'ArrowDown'])
      await page.keyboard.press(key);
    await focused(page).toBe('DISK on web1: OK');
    expect(await page.locator(':focus').evaluate((one) => getComputedStyle(one).outlineStyle)).toBe('solid');
    await page.keyboard.press('Enter');
    await card(page, 'Runs').waitFor();
    await button(page, 'Silence probe').press('Enter');
    await page.getByRole('dialog').getByLabel('Host').press('Escape');
    await focused(page).toBe('Silence probe');
  });

  test('the back button returns to where the page was scrolled', async () => {
    const page = await visit('/hosts/db1', { viewport: { width: 1000, height: 500 } });
    await textOf(card(page, 'DISK')).toContain('crit >= 90%');
    const probe = link(card(page, 'Probes'), 'INVENTORY');
    await probe.scrollIntoViewIfNeeded();
    const scrolled = await page.evaluate(() => scrollY);
    expect(scrolled).toBeGreaterThan(300);
    await probe.click();
    await card(page, 'Runs').waitFor();
    expect(await page.evaluate(() => scrollY)).toBe(0);
    await page.goBack();
    await eventually(() => page.evaluate(() => scrollY)).toBe(scrolled);
  });

  test("the theme follows the system's, until one is chosen", async () => {
    const page = await visit('/', { colorScheme: 'dark' });
    const red = () =>
      eventually(() => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor))));
    await red().toBeLessThan(50);
    await button(page, 'Light').click();
    await page.reload();
    await red().toBeGreaterThan(200);
    await button(page, 'Auto').click();
    await red().toBeLessThan(50);
    await page.emulateMedia({ colorScheme: 'light' });
    await red().toBeGreaterThan(200);
    await button(page, 'Dark').click();
    await red().toBeLessThan(50);
  });
}
