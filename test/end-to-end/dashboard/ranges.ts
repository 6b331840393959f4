import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../src/base/text/quantity.ts';
import { button, card, eventually, link, searchOf, textOf, textsOf } from './browser.ts';
import type { Visit } from './charts.ts';
import { START } from './large-fleet.ts';

const DISK = '/hosts/db-001/probes/DISK';
const local = (time: number | string, timeZone: string) =>
  new Date(time).toLocaleString('en-GB', { dateStyle: 'medium', timeStyle: 'medium', timeZone });
const runTimes = (page: Page) =>
  card(page, 'Runs')
    .locator('tbody time')
    .evaluateAll((all: HTMLTimeElement[]) => all.map(({ dateTime }) => Date.parse(dateTime)));

export function testRanges(visit: Visit) {
  test('the label names the range that the server draws', async () => {
    const page = await visit('/probes', { timezoneId: 'Asia/Tokyo' });
    const drawn = async (search: string) => {
      const [reply] = await Promise.all([page.waitForResponse(/\/series/), page.goto(`${DISK}?${search}`)]);
      return reply.json();
    };
    for (const search of [
      'since=2026-03-01T10:00&until=2026-03-01T12:00',
      'since=2026-03-01T10:00+02:00&until=2026-03-02',
    ]) {
      const { since, until } = await drawn(search);
      await textOf(page.locator('.range > span')).toBe(
        `${local(since, 'Asia/Tokyo')} to ${local(until, 'Asia/Tokyo')}`,
      );
    }
    const { since, until } = await drawn('until=2d');
    const label = (await page.locator('.range > span').textContent())
      .split(' to ')
      .map((text) => Date.parse(`${text} +0900`));
    for (const [index, time] of [since, until].entries())
      expect(Math.abs(label[index] - Date.parse(time))).toBeLessThan(MINUTE);
  });

  test('a drag into the forecast zooms to what was dragged', async () => {
    const page = await visit(`${DISK}?since=6h`);
    const chart = card(page, 'used_percent');
    await textOf(chart).toContain('reaches');
    await chart.scrollIntoViewIfNeeded();
    const { x, y, width } = await chart.locator('.u-over').boundingBox();
    // With the forecast, the plot spans seven and a half hours.
    await page.mouse.move(x + (5 * width) / 7.5, y + 40);
    await page.mouse.down();
    await page.mouse.move(x + (7 * width) / 7.5, y + 40, { steps: 4 });
    await page.mouse.up();
    const hoursFromNow = (end: string) =>
      eventually(() => Math.round((4 * (Date.parse(searchOf(page)[end]) - Date.now())) / HOUR) / 4);
    await hoursFromNow('since').toBe(-1);
    await hoursFromNow('until').toBe(1);
    await textOf(chart).toContain('reaches');
  });

  test('on a phone, the forecast and the mount that it is about are in view without scrolling the legend', async () => {
    const page = await visit('/hosts/db-002/probes/DISK?since=6h', { viewport: { width: 360, height: 740 } });
    const legend = card(page, 'used_percent').locator('figcaption');
    await legend.scrollIntoViewIfNeeded();
    for (const item of [legend.getByText('reaches'), button(legend, '/srv/zz 70%')]) {
      const isOnTop = (one: Element) => {
        const { x, y, width, height } = one.getBoundingClientRect();
        return one.contains(document.elementFromPoint(x + width / 2, y + height / 2));
      };
      expect(await item.evaluate(isOnTop)).toBe(true);
    }
  });

  test('a mount that is gone gives the age of its last value', async () => {
    const page = await visit(`${DISK}?since=6h`);
    await textsOf(card(page, 'used_percent').locator('figcaption button')).toEqual([
      '/var94%',
      '/30%',
      '/oldwas 77% 3 h ago',
    ]);
  });

  test("yesterday's run is found by its date, and the list keeps to the range that is highlighted", async () => {
    const page = await visit(`${DISK}?since=15m`);
    const wanted = START - DAY - 30 * MINUTE;
    await page.getByLabel('Runs up to').fill(new Date(wanted).toISOString().slice(0, 16));
    await button(page, 'Go to time').click();
    await eventually(() => runTimes(page)).toEqual(Array.from({ length: 15 }, (_, index) => wanted - index * MINUTE));

    await button(page, 'Choose dates').click();
    await page.getByLabel('From').fill(new Date(wanted - 30 * MINUTE).toISOString().slice(0, 16));
    await button(page, 'Show').click();
    await link(page, 'Next page').click();
    await eventually(async () => (await runTimes(page)).at(-1)).toBe(wanted - 30 * MINUTE);

    const [reply] = await Promise.all([page.waitForResponse(/\/results/), page.goto(DISK)]);
    await textOf(page.locator('.range [aria-current]')).toBe(new URL(reply.url()).searchParams.get('since'));
  });

  test('when the connection drops, the charts stay and say how old they are', async () => {
    const page = await visit(`${DISK}?since=15m`, { tolerate: /net::ERR_/ });
    const chart = card(page, 'used_percent');
    await textOf(chart).toContain('/var94%');
    await page.route('**/api/**', (route) => route.abort());
    await textOf(page.locator('.banner')).toMatch(/Connection lost. What you see is from .*\d\d:\d\d/);
    await textOf(chart).toMatch(/\/var94%.*Last updated/);
    await page.unrouteAll();
    await textOf(chart).not.toContain('Last updated');
  });
}
