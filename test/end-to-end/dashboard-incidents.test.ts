import { expect, test } from 'vitest';
import { incidentsStory } from '../cortex/incidents-story.ts';
import { ADMIN } from '../support/cortex.ts';
import { seriousViolations } from './dashboard/accessibility.ts';
import { sharedBrowser, textOf } from './dashboard/browser.ts';

const { visit } = sharedBrowser();
const LOOKS = [
  { viewport: { width: 1360, height: 850 }, colorScheme: 'light' },
  { viewport: { width: 360, height: 740 }, colorScheme: 'dark' },
] as const;

test('the pages of incidents show what happened, fit a phone and pass axe', { timeout: 400_000 }, async () => {
  const { cortex, first } = await incidentsStory();
  const pages = {
    '/incidents': 'HOST_SILENT',
    [`/incidents/${first.id}`]: 'on it',
    '/availability': 'OTHER',
    '/timeline': 'changed SITE',
    '/hosts/web1/probes/SITE?since=5m': '2 incidents shaded',
  };
  for (const look of LOOKS) {
    const page = await visit({ url: cortex.url, password: ADMIN.password }, '/incidents', {
      ...look,
      user: ADMIN.user,
    });
    for (const [index, [path, sign]] of Object.entries(pages).entries()) {
      await page.goto(path);
      await textOf(page.locator('main')).toContain(sign);
      const { SCREENSHOTS } = process.env;
      if (SCREENSHOTS) await page.screenshot({ path: `${SCREENSHOTS}/incidents-${look.colorScheme}-${index}.png` });
      expect.soft(await seriousViolations(page), path).toEqual([]);
      expect.soft(await page.evaluate(() => document.documentElement.scrollWidth), path).toBe(look.viewport.width);
    }
  }
});
