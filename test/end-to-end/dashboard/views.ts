import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { VERSION } from '../../../src/base/version.ts';
import { button, card, eventually, link, problem, row, searchOf, sharedBrowser, textOf, textsOf } from './browser.ts';
import { testCharts } from './charts.ts';
import { testEveryPage } from './every-page.ts';
import { HOSTILE, type MoreSettings, setSystem, sharedFleet } from './fleet.ts';

/** Every page that shows something, against a real cortex and three real agents. */
export function testViews(settings: MoreSettings = () => '', { withLayout = true } = {}) {
  const fleet = sharedFleet(settings);
  const browser = sharedBrowser();
  const visit = (path: string, options = {}) => browser.visit(fleet.site, path, options);

  test('problems come first, the worst on top, and can be filtered', async () => {
    const page = await visit('/');
    const fromRuns = page.locator('.problem').filter({ hasNotText: 'Success owed' });
    await textsOf(fromRuns.locator('> .status')).toEqual(['Critical', 'Unknown', 'Warning']);
    await textOf(page.locator('.problem').first()).toMatch(/db1DISK.*used_percent 92/);
    await textOf(page.locator('.tile', { hasText: 'Hosts' })).toBe('Hosts31 Critical1 Warning1 OK');
    await textOf(card(page, 'What fills up next')).toContain('db1');
    await page.getByLabel('Kind of problem').selectOption('failure');
    await textsOf(page.locator('.problem-subject')).toEqual(['db1EXPORTFailed run']);
    await page.getByLabel('Group').selectOption('web');
    await link(page, 'Clear the filters').click();
    await eventually(() => fromRuns.count()).toBe(3);
  });

  test('the grid filters by search, group and status, in addresses that reload and go back', async () => {
    const page = await visit('/hosts');
    const hosts = page.locator('tbody th a');
    await textsOf(hosts).toEqual(['db1', 'web2', 'web1']);
    await link(page, 'EXPORT on db1: Failed').waitFor();
    await page.getByLabel('Order').selectOption('name');
    await page.getByLabel('Group').selectOption('web');
    await textsOf(hosts).toEqual(['web1', 'web2']);
    await page.getByLabel('Search hosts').pressSequentially('odd');
    await textsOf(hosts).toEqual(['web2']);
    await eventually(() => searchOf(page)).toEqual({ sort: 'name', group: 'web', q: 'odd' });
    await page.reload();
    await textsOf(hosts).toEqual(['web2']);
    await page.goBack();
    await textsOf(hosts).toEqual(['web1', 'web2']);
    await eventually(() => page.getByLabel('Search hosts').inputValue()).toBe('');
    await page.getByLabel('Status').selectOption('ok');
    await textsOf(hosts).toEqual(['web1']);
    await link(page, 'DISK on web1: OK').click();
    await eventually(() => page.title()).toBe('DISK · web1 · probe-agent');
  });

  test("a failed run's page has its attempts, failing line, call stack, stderr, steps and warnings", async () => {
    const page = await visit('/');
    await problem(page, 'Failed run').locator('.message a').click();
    await textOf(card(page, 'Failing line')).toMatch(/export:5 in upload5ls \/no\/such\/folder/);
    await textsOf(card(page, 'Call stack').locator('li')).toContainEqual(expect.stringMatching(/^main .*export:9$/));
    await textOf(card(page, 'Standard error')).toContain(HOSTILE);
    await textsOf(card(page, 'Steps').locator('tbody tr')).toEqual([
      expect.stringMatching(/^OKprepare/),
      'Failedupload2',
    ]);
    await textOf(card(page, 'Warnings')).toContain('export:7');
    await textsOf(card(page, 'Attempts').getByRole('rowheader')).toEqual(['1', '2']);
    const json = await page.request.get(`${await link(page, 'JSON').getAttribute('href')}`);
    expect(await json.json()).toMatchObject({ host: 'db1', probe: 'EXPORT', attempts: 2 });
  });

  test("a probe's runs are paged and filtered, and lead to their samples", async () => {
    const page = await visit('/hosts/db1/probes/DISK');
    const runs = card(page, 'Runs');
    await textOf(page.locator('.facts')).toContain('Critical whenused_percent >= 90');
    await link(runs, 'Next page').click();
    await textsOf(runs.locator('.message')).toEqual(Array(20).fill('earlier'));
    await link(runs, 'First page').click();
    await textOf(runs).toContain('Critical');
    await runs.getByLabel('Outcome').selectOption('failure');
    await runs.locator('.empty').waitFor();
    await runs.getByLabel('Outcome').selectOption('');
    await runs.getByLabel('Status').selectOption('crit');
    await eventually(() => runs.getByText('earlier').count()).toBe(0);
    await runs.locator('tbody a').first().click();
    await textOf(card(page, 'Samples')).toContain('used_percent/var92%');
    await textOf(card(page, 'Findings')).toContain('Criticalused_percent /var');
  });

  test('one probe is compared across the fleet', async () => {
    const page = await visit('/probes');
    await textOf(row(page, 'DISK')).toBe('DISK31 Critical2 OK');
    await link(page, 'DISK').click();
    await textOf(row(page, 'db1')).toContain('/var 92%');
    await textsOf(page.locator('.legend-name')).toEqual(expect.arrayContaining(['db1 /var', 'web1 /', 'web2 /var']));
    await page.getByLabel('Sample').selectOption('hours_until_full');
    await link(page, 'hours_until_full').click();
    await textsOf(page.locator('.legend-name')).toEqual(['db1 /var']);
    await link(page, '1h').click();
    await link(page, 'db1').click();
    await link(page, 'Across the fleet').click();
    await page.waitForURL('/probes/DISK?since=1h');
  });

  test('what fills up next says when', async () => {
    const page = await visit('/');
    await link(page, 'All forecasts').click();
    await textsOf(page.locator('tbody tr')).toEqual([expect.stringMatching(/^db1\/var92%8 h/)]);
    await page.getByLabel('Search mounts').fill('web');
    await page.getByText('Nothing matches').waitFor();
  });

  test('the calendar shows the days that succeeded and what is owed', async () => {
    const page = await visit('/checkpoints?host=db1');
    const days = (probe: string, name: RegExp) =>
      eventually(() => row(page, probe).getByRole('link', { name }).count());
    await days('BACKUP', /Succeeded/).toBeGreaterThanOrEqual(4);
    await days('EXPORT', /Still owed/).toBe(1);
    await days('BACKUP', /Missed/).toBe(1);
    await link(page, 'Earlier').click();
    await days('BACKUP', /Succeeded/).toBe(0);
    await link(page, 'Later').click();
    await days('BACKUP', /Missed/).toBe(1);
    await link(page, 'Today').click();
    expect(searchOf(page)).toEqual({ host: 'db1' });
    await row(page, 'BACKUP')
      .getByRole('link', { name: /Succeeded/ })
      .first()
      .click();
    await textOf(page.getByRole('region', { name: /^Runs for / })).toContain('earlier');
  });

  test('the inventory shows a change after a new run, and exports what is filtered', async () => {
    const page = await visit('/hosts/web1');
    await link(page, 'Debian 12').waitFor();
    setSystem(fleet.site, 'web1', 'Debian 13');
    await button(page, 'Run now INVENTORY').click();
    await link(page, 'Inventory').click();
    await textOf(row(page, 'web1')).toMatch(/127\.0\.0\.1Debian 13.*8 GiB/);
    await page.getByLabel('Group').selectOption('web');
    const [download] = await Promise.all([page.waitForEvent('download'), link(page, 'Export CSV').click()]);
    const lines = readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\r\n');
    expect(lines.map((line) => line.split(',')[0])).toEqual(['host', 'web1', 'web2']);
    await link(page, 'Changes').click();
    await textsOf(page.locator('.changes li')).toEqual(['os › description: Debian 12 → Debian 13']);
    await page.locator('tbody time').click();
    await textOf(card(page, 'Report')).toContain('"description": "Debian 13"');
  });

  test('hosts are listed by the kit and version that they run', async () => {
    const page = await visit('/kits');
    await textsOf(page.locator('.host-names')).toEqual(['db1', 'web1web2']);
    await textOf(row(page, 'db1')).toMatch(/^[0-9a-f]{12} newest.*\d+\.\d+\.\d+/);
    const kit = await row(page, 'db1').locator('code').textContent();
    await link(page, 'db1').click();
    await textOf(page.locator('.facts')).toContain(`Agent${VERSION}Kit${kit}`);
  });

  test('hostile labels, messages, reports and addresses stay text', async () => {
    const page = await visit('/', { tolerate: /status of 40[04]/ });
    const places = {
      '/': '.problem',
      '/hosts/web2': '.legend-name',
      '/hosts/web2/probes/ODD': '.lead',
      '/probes/ODD': 'tbody',
      '/inventory': 'tbody',
      [`/hosts/${encodeURIComponent(HOSTILE)}`]: 'h1',
      [`/hosts?group=${encodeURIComponent(HOSTILE)}`]: 'select',
    };
    for (const [path, selector] of Object.entries(places)) {
      await page.goto(path);
      await textOf(page.locator(selector)).toContain(HOSTILE);
      expect(await page.locator('main img, body script').count()).toBe(0);
    }
  });

  test('a wrong address says what is wrong', async () => {
    const page = await visit('/hosts/nobody', { tolerate: /status of 404/ });
    await textOf(page.getByRole('alert')).toContain('nobody');
    await page.goto('/no/such/page');
    await textOf(page.locator('h1')).toBe('Not found');
  });

  test("probe-agent dashboard shows one host's store, live, with no login and no controls", async () => {
    const { site } = fleet;
    const flags = [...site.flags('web1', 'kit'), '--host', 'web1', '--listen', '127.0.0.1:0'];
    const page = await browser.blank(await site.serve('dashboard', ['dashboard', ...flags]));
    await page.goto('/');
    await page.getByText('No problems').waitFor();
    const menu = page.getByRole('navigation', { name: 'Main' }).getByRole('link');
    await textsOf(menu).toEqual([
      'Problems',
      'This host',
      'Probes',
      'Incidents',
      'Availability',
      'Timeline',
      'Filling up',
      'Checkpoints',
      'Inventory',
    ]);
    await link(page, 'This host').click();
    await textOf(card(page, 'DISK')).toContain('/var20%');
    const tick = row(card(page, 'Probes'), 'TICK').locator('.message');
    await textOf(tick).not.toBe(await tick.textContent());
    expect(await page.getByRole('button', { name: /Run now|Retire|Silence|Log out/ }).count()).toBe(0);
    await page.goto('/users');
    await page.getByText('Only a cortex has this page').waitFor();
  });

  testCharts(visit);
  if (withLayout) testEveryPage(visit);

  // Last, because the cortex gives a host that has just joined half a minute before it calls anything late.
  test('a daily probe that has not succeeded is a problem of its own', async () => {
    const page = await visit('/?kind=owed');
    await textsOf(page.locator('.problem-subject')).toEqual(['db1EXPORTSuccess owed']);
  });
}
