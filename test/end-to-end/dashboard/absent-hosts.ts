import { beforeAll, describe, expect, test } from 'vitest';
import { answer, button, card, eventually, link, problem, textOf, textsOf } from './browser.ts';
import type { Visit } from './charts.ts';
import type { LargeFleet } from './large-fleet.ts';

/** These come last in their file, since every host falls silent. */
export function testAbsentHosts(visit: Visit, { cortex, api }: LargeFleet) {
  describe('hosts that are silent', () => {
    beforeAll(async () => {
      await cortex.site.stop();
      await cortex.site.startCortex('silent_after: 1s\n');
    });

    test('Silence on the row of a silent host covers that problem, and not its probes', async () => {
      const page = await visit('/?host=db-027');
      await button(problem(page, 'Silent host'), 'Silence').click();
      await answer(page, 'Silence');
      await link(problem(page, 'Silent host'), 'Silenced').waitFor();
      await textOf(problem(page, 'DISK')).toMatch(/^(?!.*Silenced).*85% full/);
    });

    test('Run now says that the host is out of contact, and its last value is given with its age', async () => {
      const page = await visit('/hosts/db-003', { tolerate: /status of 409/ });
      await problem(page, 'Silent host').waitFor();
      await button(page, 'Run now CPU').click();
      await textOf(page.getByRole('status')).toContain('db-003 has been out of contact');
      await textOf(card(page, 'DISK')).toMatch(/was 30% .* ago/);
    });

    test('a retired host has no tick, is found by a search, and raises nothing when it is released', async () => {
      await api('POST', '/hosts/db-037/retire');
      const page = await visit('/hosts?q=db-037');
      await textsOf(page.locator('tbody th .tag')).toEqual(['retired']);
      expect(await page.locator('tbody .mark.ok').count()).toBe(0);
      await link(page, 'db-037').click();
      await button(page, 'Release').click();
      await textOf(page.getByRole('dialog')).toContain('Nothing about it is notified');
      await answer(page, 'Release');
      await textOf(page.locator('.page-title')).toBe('db-037released');
      await eventually(async () => (await api('GET', '/hosts/db-038')).host.silent).toBe(true);
      expect(await api('GET', '/hosts/db-037')).toMatchObject({ host: { status: 'unknown' }, problems: [] });
    });
  });
}
