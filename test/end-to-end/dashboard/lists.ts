import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { HOUR } from '../../../src/base/text/quantity.ts';
import { card, eventually, link, problem, row, searchOf, textOf, textsOf } from './browser.ts';
import type { Visit } from './charts.ts';
import { type LargeFleet, nightAgo, resultOf, STALE_HOST } from './large-fleet.ts';

export function testLists(visit: Visit, { agents, api }: LargeFleet) {
  test('the search box keeps every letter on a slow machine', async () => {
    const page = await visit('/hosts');
    await link(page, 'db-001').waitFor();
    // The pause after each letter ends while the page is busy, and the next letter arrives before it is drawn again.
    const typed = await page.getByRole('searchbox').evaluate(async (box: HTMLInputElement) => {
      for (const [index, letter] of [...'web-120'].entries()) {
        box.value += letter;
        box.dispatchEvent(new InputEvent('input', { bubbles: true }));
        const before = location.search;
        for (let waited = 0; location.search === before && waited < 100 + 50 * index; waited += 2)
          await new Promise((done) => setTimeout(done, 2));
      }
      await new Promise((done) => setTimeout(done, 300));
      return box.value;
    });
    expect(typed).toBe('web-120');
    await textsOf(page.locator('tbody th a')).toEqual(['web-120']);
  });

  test('incidents and the timeline are searched by what they show, and down time comes first', async () => {
    const hosts = async (path: string) => (await api('GET', path)).items.map(({ host }) => host);
    expect(await hosts('/incidents?search=critical+open+disk')).toEqual(['db-001']);
    expect(await hosts('/incidents?search=warning+db-00')).toEqual(['db-007']);
    expect(await hosts('/timeline?search=incident+began+archive')).toEqual(['mail-001']);
    expect(await hosts('/timeline?search=run_id')).toEqual([]);
    const page = await visit('/availability');
    await textOf(page.locator('tbody tr').first()).toMatch(/mail-001|db-001/);
    expect(await page.locator('tbody tr').first().textContent()).not.toContain('100.000%');
    await page.goto('/incidents?since=2020-01-01T00:00:00Z&until=2020-01-02T00:00:00Z');
    await textOf(page.locator('main')).toMatch(/Until 2 Jan 2020.*No incidents are recorded in this range/);
  });

  test('a search finds what the rows show, and nothing else', async () => {
    const page = await visit('/inventory');
    await page.getByRole('searchbox').fill('debian 12');
    await textOf(page.locator('.pager')).toContain('100 of 160');
    expect(await page.locator('tbody').textContent()).not.toMatch(/Debian 11|Ubuntu/);
    await page.goto('/kits?q=0.0.9');
    await textsOf(page.locator('.host-names')).toEqual(['mail-002']);
    await page.goto('/?q=backup');
    await textOf(page.locator('.problem-subject')).toMatch(/^mail-001BACKUP(\nweb-120BACKUP.*)+$/);
    await page.goto('/checkpoints?q=backup');
    await textsOf(page.locator('tbody th a + a')).toEqual(Array(50).fill('BACKUP'));
  });

  test('a column sorts all pages by its values, both ways, and the order is in the address', async () => {
    const page = await visit('/inventory');
    const first = () => textOf(page.locator('tbody tr').first());
    await link(page, 'Memory').click();
    await first().toMatch(/^web-120.*203 GiB/);
    await link(page, 'Memory').click();
    await first().toMatch(/^db-001.*4 GiB/);
    await link(page, 'Next page').click();
    await page.reload();
    await first().toContain('104 GiB');
    await page.setViewportSize({ width: 360, height: 740 });
    await page.getByLabel('Sort by').selectOption('-system');
    await first().toContain('Ubuntu');
  });

  test("a kit's long list of hosts is folded, but not the host that is searched for", async () => {
    const page = await visit('/kits');
    await page.getByRole('button', { name: 'Show all 199' }).waitFor();
    expect(await link(page, 'web-120').count()).toBe(0);
    await page.getByRole('searchbox').fill('web-120');
    await link(page, 'web-120').waitFor();
  });

  test('Back and the breadcrumbs return to the search, the scroll position, the range and the hidden series', async () => {
    const page = await visit('/hosts?q=web&sort=name');
    const grid = page.locator('.scroller');
    await link(page, 'web-090').scrollIntoViewIfNeeded();
    const top = await grid.evaluate(({ scrollTop }) => scrollTop);
    expect(top).toBeGreaterThan(1000);
    await link(page, 'web-090').click();
    await card(page, 'Probes').waitFor();
    await page.goBack();
    await eventually(() => grid.evaluate(({ scrollTop }) => scrollTop)).toBe(top);
    await link(page, 'web-090').click();
    await link(page, '6h').click();
    await card(page, 'DISK').getByRole('button', { name: '/ 30%' }).click();
    await link(card(page, 'Probes'), 'DISK').click();
    await card(page, 'Runs').locator('tbody a').first().click();
    const trail = page.getByRole('navigation', { name: 'Breadcrumb' });
    await link(trail, 'DISK').click();
    expect(searchOf(page).since).toBe('6h');
    await link(trail, 'web-090').click();
    await card(page, 'DISK').getByRole('button', { name: '/ 30%', pressed: false }).waitFor();
    await page.reload();
    await card(page, 'DISK').getByRole('button', { name: '/ 30%', pressed: false }).waitFor();
    await page.goto('/hosts?q=mail-00');
    await link(page, 'mail-003').click();
    await link(trail, 'Hosts').click();
    await eventually(() => page.getByRole('searchbox').inputValue()).toBe('mail-00');
  });

  test('the calendar has trouble first, and filters for what is owed or missed and for a probe', async () => {
    const page = await visit('/checkpoints');
    const rows = page.locator('tbody th');
    await eventually(async () => (await rows.allTextContents()).slice(0, 2)).toEqual([
      'web-120 BACKUP',
      'mail-001 BACKUP',
    ]);
    for (const state of ['owed', 'missed']) {
      await page.goto('/checkpoints?probe=BACKUP');
      await page.getByLabel('State').selectOption(state);
      await textsOf(rows).toEqual(['web-120 BACKUP']);
    }
    await page.getByLabel('State').selectOption('');
    await page.getByLabel('Probe', { exact: true }).selectOption('INVENTORY');
    await textsOf(rows.locator('a + a')).toEqual(Array(50).fill('INVENTORY'));
  });

  test("a missed day leads to that day's runs, or says that there was none", async () => {
    const page = await visit('/checkpoints?host=web-120');
    const missed = row(page, 'BACKUP').getByRole('link', { name: /Missed/ });
    await missed.first().click();
    await page.getByText('No run that day').waitFor();
    expect(await page.locator('main').textContent()).not.toContain('no space left');
    await page.goBack();
    await missed.last().click();
    await textsOf(page.locator('tbody .message')).toEqual(['no space left, 1 days ago']);
  });

  test('a day on which a script found a fault shows that status', async () => {
    const page = await visit('/checkpoints?host=mail-001');
    await eventually(() =>
      row(page, 'BACKUP')
        .getByRole('link', { name: /found Critical/ })
        .locator('.mark.crit')
        .count(),
    ).toBe(5);
    expect(await row(page, 'BACKUP').locator('.cell.ok').count()).toBe(0);
  });

  test('an inventory change in a backlog is shown at once, in words, and exported', async () => {
    const page = await visit('/inventory/changes');
    await page.getByText('Nothing has changed').waitFor();
    const changes = [
      { path: 'memory_bytes', before: 8 * 2 ** 30, after: 16 * 2 ** 30 },
      { path: 'disks[sdb]', after: { product: '=SSD', size_bytes: 2 ** 40 } },
    ];
    const result = resultOf('mail-005', 'INVENTORY', nightAgo(2) + HOUR, { changes });
    await agents.get('mail-005').send([result]);
    await textsOf(page.locator('.changes li')).toEqual([
      'memory: 8 GiB → 16 GiB',
      'disks › sdb: added product =SSD, size 1 TiB',
    ]);
    const [download] = await Promise.all([page.waitForEvent('download'), link(page, 'Export CSV').click()]);
    expect(
      readFileSync(await download.path(), 'utf8')
        .trim()
        .split('\r\n'),
    ).toEqual([
      'time,host,probe,what,before,after',
      `${result.time},mail-005,INVENTORY,memory,8 GiB,16 GiB`,
      `${result.time},mail-005,INVENTORY,disks › sdb,,"product =SSD, size 1 TiB"`,
    ]);
  });

  test("the audit record is searched, and has all its times in the browser's zone", async () => {
    const { id, until } = await api('POST', '/silences', { host: 'mail-040', duration: '1h', note: 'new rack' });
    await api('DELETE', `/silences/${id}`);
    const page = await visit('/audit', { timezoneId: 'Asia/Tokyo' });
    await page.getByRole('searchbox').fill('rack mail-040');
    const local = new Date(until).toLocaleString('en-GB', {
      dateStyle: 'medium',
      timeStyle: 'medium',
      timeZone: 'Asia/Tokyo',
    });
    await textsOf(page.locator('tbody td.text')).toEqual([`until ${local}: new rack`]);
  });

  test('a probe with no new result on a host that is in contact is stale, and its value is given with its age', async () => {
    const page = await visit(`/hosts/${STALE_HOST}`);
    // The cortex gives a host half a minute after it has joined, before it calls anything late.
    await eventually(async () => {
      await agents.get(STALE_HOST).send([]);
      return problem(page, 'CPUStale probe').allTextContents();
    }).toEqual([expect.stringContaining('no result for 2h')]);
    await textOf(row(card(page, 'Probes'), 'CPU').locator('.status')).toBe('Stale');
    await textOf(card(page, 'CPU')).toMatch(/was \d+% 2 h ago/);
  });

  test("a probe's address may be in lower case", async () => {
    const page = await visit('/hosts/DB-001/probes/disk');
    await textOf(page.locator('.facts')).toContain('used_percent >= 90');
    expect(await page.getByText('not switched on').count()).toBe(0);
  });
}
