import { mkdirSync } from 'node:fs';
import axe from 'axe-core';
import type { Page } from 'playwright-core';
import { expect, test } from 'vitest';
import { button, textOf } from './browser.ts';
import type { Visit } from './charts.ts';
import type { LargeFleet } from './large-fleet.ts';

/** Each page, with a text that shows that it has loaded. A checker is slow on long lists, so searches keep them short. */
const PAGES = {
  '/?group=db': 'What fills up next',
  '/hosts?q=db-00': 'db-009',
  '/hosts/db-001': 'reaches',
  '/hosts/db-002/probes/DISK?since=6h': 'reaches',
  '/probes': 'BACKUP',
  '/probes/DISK?q=db-00': 'reaches',
  '/incidents?q=db-00': 'used_percent',
  '/availability?q=db-00': 'db-009',
  '/timeline?q=db-00': 'Incident began',
  '/hosts/mail-001': 'on request',
  '/hosts/mail-001/probes/DUMP': 'The end of its output',
  '/filling': '/var',
  '/checkpoints?q=20+web-1+backup': 'web-120',
  '/inventory?q=mail-00': 'Debian',
  '/inventory/changes': 'Export CSV',
  '/kits': '0.0.9',
  '/silences': 'resizing',
  '/users': 'Set password',
  '/tokens': 'Authorization',
  '/audit?q=silence': 'resizing',
};

const LOOKS = {
  'wide-light': { viewport: { width: 1360, height: 850 }, colorScheme: 'light' },
  'phone-dark': { viewport: { width: 360, height: 740 }, colorScheme: 'dark', hasTouch: true },
};

/** SCREENSHOTS names a folder for a picture of each page with the whole fleet, in both themes at both widths. */
const { SCREENSHOTS } = process.env;

export async function seriousViolations(page: Page) {
  if (await page.evaluate(() => !('axe' in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ resultTypes: ["violations"] })');
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .map(({ id, nodes: [node] }) => `${id}: ${node.html} ${node.failureSummary}`);
}

/** Goes there as a link does, without loading the dashboard again. */
async function open(page: Page, path: string, sign: string) {
  await page.evaluate((href) => {
    const link = document.body.appendChild(Object.assign(document.createElement('a'), { href }));
    link.click();
    link.remove();
  }, path);
  await textOf(page.locator('main')).toContain(sign);
  await page.locator('.loading').first().waitFor({ state: 'detached' });
}

export function testAccessibility(visit: Visit, { api }: LargeFleet) {
  const pagesWithData = async () => {
    const { id } = await api('POST', '/silences', { host: 'db-001', duration: '1h', note: 'resizing' });
    const [{ run_id }] = (await api('GET', '/hosts/web-120/probes/BACKUP/results')).items;
    const [incident] = (await api('GET', '/incidents?host=db-001')).items;
    const pages = Object.entries({
      ...PAGES,
      [`/incidents/${incident.id}`]: 'Status changed',
      [`/hosts/web-120/probes/BACKUP/runs/${run_id}`]: 'Why it failed',
    });
    return { pages, cleanUp: () => api('DELETE', `/silences/${id}`) };
  };

  test.for(Object.entries(LOOKS))(
    'axe finds nothing serious on any page or in the dialog, %s',
    async ([, look], { onTestFinished }) => {
      const { pages, cleanUp } = await pagesWithData();
      onTestFinished(cleanUp);
      const page = await visit('/silences', look);
      const found = [];
      await button(page, 'New silence').click();
      await page.getByLabel('Host', { exact: true }).fill('wbe-*');
      await page.getByRole('checkbox').waitFor();
      found.push(...(await seriousViolations(page)));
      await page.keyboard.press('Escape');
      for (const [path, sign] of pages) {
        await open(page, path, sign);
        found.push(...(await seriousViolations(page)).map((violation) => `${path} ${violation}`));
        if ((await page.evaluate(() => document.documentElement.scrollWidth)) > look.viewport.width)
          found.push(`${path} is too wide`);
      }
      expect(found).toEqual([]);
    },
  );

  test.runIf(SCREENSHOTS)('screenshots', { timeout: 900_000 }, async ({ onTestFinished }) => {
    const { pages, cleanUp } = await pagesWithData();
    onTestFinished(cleanUp);
    mkdirSync(SCREENSHOTS, { recursive: true });
    for (const look of Object.values(LOOKS)) {
      const page = await visit('/silences', look);
      for (const [index, [path]] of pages.entries()) {
        await page.goto(path.replace(/\?(q|group)=.*/, ''));
        await page.locator('h1').waitFor();
        await page.waitForFunction(
          () => document.querySelector('.loading') === null && document.querySelector('.card'),
        );
        for (const colorScheme of ['light', 'dark'] as const) {
          await page.emulateMedia({ colorScheme });
          const clip = { x: 0, y: 0, width: look.viewport.width, height: 1500 };
          await page.screenshot({
            path: `${SCREENSHOTS}/${look.viewport.width}-${colorScheme}-${index + 10}.png`,
            fullPage: true,
            clip,
          });
        }
      }
    }
  });
}
