import type { Page, Route } from 'playwright-core';
import { expect, onTestFinished, test } from 'vitest';
import { answer, button, card, eventually, link, problem, row, textOf, textsOf } from './browser.ts';
import type { Visit } from './charts.ts';
import type { LargeFleet } from './large-fleet.ts';

const dialogOf = (page: Page) => page.getByRole('dialog');

export function testForms(visit: Visit, { cortex, api }: LargeFleet) {
  const silences = async () => (await api('GET', '/silences')).items;
  const silence = (body: object) => api('POST', '/silences', { duration: '1h', ...body });
  const endSilencesAfterwards = () =>
    onTestFinished(async () => {
      for (const { id } of await silences()) await api('DELETE', `/silences/${id}`);
    });
  const addUser = (name: string, role: string) => api('POST', '/users', { name, role, password: cortex.site.password });

  test('a double click ends one silence, and only after a question', async () => {
    endSilencesAfterwards();
    for (const host of ['mail-010', 'mail-011']) await silence({ host });
    const page = await visit('/silences');
    await button(page, 'End now Every probe on mail-010').dblclick({ delay: 150 });
    await textOf(dialogOf(page)).toContain('mail-010');
    expect(await silences()).toHaveLength(2);
    await button(dialogOf(page), 'End silence').dblclick({ delay: 150 });
    await textsOf(page.locator('tbody th')).toEqual(['Every probe on mail-011']);
    expect(await dialogOf(page).count()).toBe(0);
  });

  test('a silence takes a list, shows what it will cover, and does not take a misspelt pattern unasked', async () => {
    endSilencesAfterwards();
    const page = await visit('/silences');
    await button(page, 'New silence').click();
    await dialogOf(page).getByLabel('Host', { exact: true }).fill('wbe-*, db-*');
    await page.keyboard.press('Enter');
    await textOf(dialogOf(page).getByRole('alert')).toContain('Nothing matches wbe-*');
    expect(await silences()).toEqual([]);
    await dialogOf(page).getByLabel('Host', { exact: true }).fill('web-00*, db-00*');
    await textOf(dialogOf(page)).toMatch(/It covers 3 open problems, on 18 hosts: db-001, .* and 6 more/);
    await answer(page, 'Silence');
    await link(page, '3 problems').click();
    await textsOf(page.locator('.problem-subject')).toEqual(
      expect.arrayContaining(['db-001DISK', 'db-007DISK', 'web-007DISK']),
    );
    await textsOf(page.locator('.problem .remark')).toEqual(
      Array(3).fill(expect.stringContaining('Silenced by admin')),
    );
  });

  test("a problem and its silence lead to each other, and the host's page shows the silence", async () => {
    endSilencesAfterwards();
    await silence({ group: 'web' });
    await silence({ group: 'db', probe: 'DISK', note: 'resizing' });
    const page = await visit('/?host=db-001');
    await textOf(problem(page, 'DISK')).toMatch(/Silenced by admin.*resizing/);
    await link(page, 'Silenced').click();
    await textsOf(page.locator('tbody th')).toEqual(['DISK in the group db']);
    await page.goto('/hosts/db-003');
    await textsOf(card(page, 'Silences').locator('tbody th')).toEqual(['DISK in the group db']);
  });

  test('the second of two admins who acknowledge at once is told, and the first note stays', async () => {
    await addUser('bea', 'admin');
    const pages = [
      await visit('/?host=db-017'),
      await visit('/?host=db-017', { user: 'bea', tolerate: /status of 409/ }),
    ];
    for (const page of pages) await button(page, 'Acknowledge').click();
    await answer(pages[0], 'Acknowledge', { Note: 'mine' });
    await button(dialogOf(pages[1]), 'Acknowledge').click();
    await textOf(dialogOf(pages[1]).getByRole('alert')).toBe('admin has already acknowledged this: mine');
    expect((await api('GET', '/problems?host=db-017')).items).toMatchObject([
      { acknowledged: { by: 'admin', note: 'mine' } },
    ]);
  });

  test('Cancel during a slow save takes it back, and leaves the next form open', async () => {
    endSilencesAfterwards();
    const page = await visit('/hosts/mail-020');
    const held: Route[] = [];
    await page.route('**/api/v1/silences', (route) => void held.push(route), { times: 1 });
    await button(page, 'Silence host').click();
    await button(dialogOf(page), 'Silence').click();
    await eventually(() => held.length).toBe(1);
    await answer(page, 'Cancel');
    await button(page, 'Silence host').click();
    await held[0].continue();
    await textOf(page.locator('.toast')).toContain('Cancelled');
    expect([await silences(), await dialogOf(page).isVisible()]).toEqual([[], true]);
  });

  test('submitting again after a lost reply makes one silence, and still shows the secret of one token', async () => {
    endSilencesAfterwards();
    const page = await visit('/hosts/mail-021', { tolerate: /net::ERR_/ });
    const submitAndLoseReply = async (path: string, confirm: string) => {
      await page.route(`**/api/v1/${path}`, async (route) => {
        if (route.request().method() === 'GET') return route.continue();
        await route.fetch();
        await route.abort();
      });
      await button(dialogOf(page), confirm).click();
      await textOf(dialogOf(page).getByRole('alert')).toMatch(/answer/);
      await page.unrouteAll();
    };
    await button(page, 'Silence host').click();
    await submitAndLoseReply('silences', 'Silence');
    await answer(page, 'Silence', { Note: 'second try' });
    expect(await silences()).toMatchObject([{ host: 'mail-021', note: 'second try' }]);

    await link(page, 'API tokens').click();
    await button(page, 'New token').click();
    await dialogOf(page).getByLabel('Name').fill('retried');
    await submitAndLoseReply('tokens', 'Create');
    await answer(page, 'Create');
    await textOf(page.locator('.secret')).toMatch(/^pat_/);
  });

  test("an open page follows its user's role, and a token's use and revocation", async () => {
    await addUser('carl', 'admin');
    const page = await visit('/tokens', { user: 'carl', tolerate: /status of 403/ });
    await button(page, 'New token').click();
    await answer(page, 'Create', { Name: 'grafana' });
    const authorization = `Bearer ${await page.locator('.secret').textContent()}`;
    await textOf(row(page, 'grafana')).toContain('never');
    await fetch(`${cortex.site.url}/api/v1/session`, { headers: { authorization } });
    await textOf(row(page, 'grafana')).not.toContain('never');
    await api('DELETE', '/tokens/grafana');
    await page.locator('.secret').waitFor({ state: 'detached' });
    await api('PATCH', '/users/carl', { role: 'viewer' });
    await textOf(page.locator('.account small')).toBe('viewer');
    await page.getByText('Only an admin has this page').waitFor();
  });

  test('a login of 64 characters leaves the buttons in view', async () => {
    const user = 'w'.repeat(64);
    await addUser(user, 'admin');
    const page = await visit('/users', { user, viewport: { width: 1100, height: 700 } });
    for (const [name, limit] of [
      [`Remove ${user}`, 1100],
      ['Log out', 216],
    ] as const) {
      const { x, width } = await button(page, name).boundingBox();
      expect(x + width, name).toBeLessThan(limit);
    }
  });
}
