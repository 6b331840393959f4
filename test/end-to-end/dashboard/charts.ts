import type { Locator, Page, Route } from 'playwright-core';
import { expect, test } from 'vitest';
import { HOUR } from '../../../src/base/text/quantity.ts';
import { button, card, eventually, link, row, searchOf, textOf } from './browser.ts';

export type Visit = (path: string, options?: object) => Promise<Page>;

const [FIRST_LINE, SECOND_LINE, WARN, CRIT] = ['3a55d9', '0d9488', 'b26a00', 'cf2e3a'];

/** How far across the canvas, from 0 to 1, a colour reaches. 0 if it is not drawn. */
const reachOf = (chart: Locator, colour: string) =>
  eventually(() =>
    chart.locator('canvas').evaluate((canvas: HTMLCanvasElement, hex) => {
      const { width, height } = canvas;
      const data = canvas.getContext('2d')?.getImageData(0, 0, width, height).data ?? [];
      const wanted = [0, 2, 4].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));
      let reach = 0;
      for (let at = 0; at < data.length; at += 4) {
        const isMatch = data[at + 3] > 100 && wanted.every((part, index) => Math.abs(data[at + index] - part) < 12);
        if (isMatch) reach = Math.max(reach, ((at / 4) % width) / width);
      }
      return reach;
    }, colour),
  );

const spanOf = (page: Page) => Date.parse(searchOf(page).until) - Date.parse(searchOf(page).since);

export function testCharts(visit: Visit) {
  test('a chart draws its series, its thresholds and a forecast, and its legend switches them', async () => {
    const page = await visit('/hosts/db1?since=6h');
    const chart = card(page, 'DISK');
    await textOf(chart.locator('figcaption')).toMatch(
      /^\/var reaches 100% in 8 h[^w]*( \(.+ to .+\))?warn >= 80%crit >= 90%/,
    );
    const stroke = await button(chart, '/var 92%').locator('.stroke').getAttribute('style');
    const [growing, level] = stroke?.includes('58, 85, 217') ? [FIRST_LINE, SECOND_LINE] : [SECOND_LINE, FIRST_LINE];
    for (const colour of [WARN, CRIT, growing]) await reachOf(chart, colour).toBeGreaterThan(0.9);
    await reachOf(chart, level).toBeGreaterThan(0.5);
    await reachOf(chart, level).toBeLessThan(0.87);
    await button(chart, '/var 92%').click();
    await reachOf(chart, growing).toBe(0);
  });

  test('the pointer reads a chart, and dragging zooms it into a range that can be linked', async () => {
    const page = await visit('/hosts/db1/probes/DISK?since=6h');
    const chart = card(page, 'used_percent');
    await textOf(chart).toContain('reaches');
    await chart.scrollIntoViewIfNeeded();
    const { x = 0, y = 0, width = 0 } = (await chart.locator('.u-over').boundingBox()) ?? {};
    // With the forecast, the plot spans seven and a half hours.
    await page.mouse.move(x + width / 7.5, y + 40);
    await textOf(chart.locator('figcaption')).toMatch(/\/var(87|86\.9|87\.1)%/);
    await page.mouse.down();
    await page.mouse.move(x + (3 * width) / 7.5, y + 40, { steps: 4 });
    await page.mouse.up();
    await eventually(() => spanOf(page) / HOUR).toBeCloseTo(2, 1);
    await page.mouse.move(0, 0);
    await page.reload();
    await textOf(chart.locator('figcaption')).toMatch(/\/var(89|88\.9|89\.1)%/);
    await page.goBack();
    await textOf(chart.locator('figcaption')).toContain('/var92%');
  });

  test('buttons choose, zoom and move the range', async () => {
    const page = await visit('/hosts/db1');
    await link(page, '1h').click();
    await button(page, 'Zoom in').click();
    expect(searchOf(page)).toEqual({ since: '1800s' });
    await button(page, 'Zoom out').click();
    await button(page, 'Earlier').click();
    expect(spanOf(page)).toBe(HOUR);
    await button(page, 'Later').click();
    expect(searchOf(page)).toEqual({ since: '3600s' });
  });

  test('with no range chosen, charts show a day, less of a new probe, and a month of a daily one', async () => {
    const page = await visit('/hosts/db1');
    const range = () => textOf(page.getByRole('navigation', { name: 'Time range' }).locator('[aria-current]'));
    await range().toBe('24h');
    await link(card(page, 'Probes'), 'BACKUP').click();
    await textOf(page.locator('h1')).toBe('BACKUP');
    await range().toBe('30d');
    await page.goto('/probes/TICK');
    await range().toBe('15m');
  });

  test('a chart without data says why, and comes back by itself', async () => {
    const page = await visit('/hosts/db1', { tolerate: /status of 503/ });
    await textOf(card(page, 'EXPORT')).toContain('The last run failed');
    await page.goto('/hosts/web1/probes/WORDS');
    await page.getByText('but no numbers').waitFor();
    await page.goto('/hosts/web1?since=20d&until=19d');
    await textOf(card(page, 'DISK')).toContain('stored no samples in this range');
    await page.route('**/series*', (route) => route.fulfill({ status: 503, json: { error: 'the engine is down' } }));
    await link(page, '7d').click();
    await textOf(card(page, 'DISK')).toContain('The samples cannot be readthe engine is down');
    await textOf(row(card(page, 'Probes'), 'DISK')).toContain('OK');
    await page.unrouteAll();
    await textOf(card(page, 'DISK')).toContain('/var20%');
  });

  test('a long chart fills in as a backlog arrives', async () => {
    const page = await visit('/');
    // What the cortex would answer with the last hours still on their way.
    const answerEarlier = async (route: Route) => {
      const chart = await (await route.fetch()).json();
      const cut = ({ times, values, ...one }) => ({ ...one, times: times.slice(0, 6), values: values.slice(0, 6) });
      await route.fulfill({
        json: { ...chart, series: chart.series.filter(({ name }) => name === 'used_percent').map(cut) },
      });
    };
    await page.route('**/series*', answerEarlier);
    await page.goto('/hosts/db1/probes/DISK?since=7d');
    await textOf(card(page, 'used_percent')).toMatch(/\/var8\d/);
    await page.unrouteAll({ behavior: 'wait' });
    await textOf(card(page, 'used_percent')).toContain('/var92%');
  });

  test('a live update keeps the focus, the scroll position, the zoom and a switched-off series', async () => {
    const page = await visit('/hosts/web1?since=900s', { viewport: { width: 1000, height: 500 } });
    const legend = button(card(page, 'DISK'), '/var 20%');
    const tick = card(page, 'TICK').locator('figcaption strong');
    await tick.waitFor();
    await legend.click();
    await page.evaluate(() => scrollTo(0, 200));
    await textOf(tick).not.toBe(await tick.textContent());
    expect(await legend.evaluate((one) => [one === document.activeElement, one.ariaPressed, scrollY])).toEqual([
      true,
      'false',
      200,
    ]);
    expect(searchOf(page)).toEqual({ since: '900s', hide: 'web1/DISK/used_percent{mount="/var"}' });
  });
}
