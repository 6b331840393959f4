import { expect, test } from 'vitest';
import { USER } from '../../../scripts/demo/site.ts';
import {
  answer,
  button,
  card,
  eventually,
  link,
  logIn,
  problem,
  row,
  sharedBrowser,
  textOf,
  textsOf,
} from './browser.ts';
import { HOSTILE, type MoreSettings, sharedFleet } from './fleet.ts';

/** Everything that changes something, against a real cortex and three real agents. */
export function testControls(settings: MoreSettings = () => '') {
  const fleet = sharedFleet(settings);
  const browser = sharedBrowser();
  const visit = (path: string, options = {}) => browser.visit(fleet.site, path, options);

  test('a login leads to the page that was asked for, and a logout ends it', async () => {
    const page = await browser.blank(fleet.site.url, { tolerate: /status of 401/ });
    await page.goto('/hosts?group=db');
    await logIn(page, USER, 'not the password');
    await textOf(page.getByRole('alert')).toMatch(/password/);
    await logIn(page, USER, fleet.site.password);
    await textsOf(page.locator('tbody th a')).toEqual(['db1']);
    await button(page, 'Log out').click();
    await button(page, 'Log in').waitFor();
    expect((await page.request.get('/api/v1/hosts')).status()).toBe(401);
  });

  test('a login never leads to another origin', async () => {
    const page = await browser.blank(fleet.site.url);
    await page.goto(`/login?next=${encodeURIComponent('/\\elsewhere.invalid/')}`);
    await logIn(page, USER, fleet.site.password);
    await page.waitForURL(`${fleet.site.url}/`);
  });

  test('run now makes the agent run a probe, even one that has its success for the day', async () => {
    const page = await visit('/hosts/web1/probes/BACKUP?since=1h');
    const runs = () => eventually(() => card(page, 'Runs').locator('tbody tr').count());
    await runs().toBe(1);
    await button(page, 'Run now BACKUP').click();
    await textOf(page.getByRole('status')).toBe('Asked web1 to run BACKUP.');
    await button(page, 'Dismiss').click();
    await textOf(page.getByRole('status')).toBe('');
    await runs().toBe(2);
  });

  test('an acknowledgement shows in another browser, and can be withdrawn', async () => {
    const [page, other] = [await visit('/'), await visit('/hosts/db1')];
    await button(problem(page, 'DISK'), 'Acknowledge').click();
    await answer(page, 'Acknowledge', { Note: HOSTILE });
    await textOf(problem(other, 'DISK')).toContain(HOSTILE);
    await textOf(page.locator('.problem').last()).toContain('Acknowledged by admin');
    // Its row has moved to the end of the list.
    await textOf(page.locator('.problem:last-child :focus')).toBe('Withdraw');
    await page.keyboard.press('Enter');
    await answer(page, 'Withdraw');
    await textOf(problem(other, 'DISK')).not.toContain('Acknowledged');
  });

  test('a silence marks its problems until it is ended, and a bad one is refused in its dialog', async () => {
    const page = await visit('/', { tolerate: /status of 400/ });
    await button(problem(page, 'ODD'), 'Silence').click();
    await page.getByLabel('Duration').fill('soon');
    await page.keyboard.press('Enter');
    await textOf(page.getByRole('dialog').getByRole('alert')).toContain('duration');
    await answer(page, 'Silence', { Duration: '3h', Note: 'moving racks' });
    await link(problem(page, 'ODD'), 'Silenced').click();
    await textOf(row(page, 'ODD on web2')).toMatch(/moving racksadmin.*in 3 h/);
    await link(page, 'One silence: clear this filter').click();
    await button(page, 'New silence').click();
    await answer(page, 'Silence', { Group: 'db' });
    await button(page, 'End now ODD on web2').click();
    await answer(page, 'End silence');
    await button(page, 'End now Every probe in the group db').click();
    await answer(page, 'End silence');
    await page.getByText('Nothing is silenced').waitFor();
    await page.goto('/hosts/db1');
    await button(page, 'Silence host').click();
    await answer(page, 'Silence');
    await link(problem(page, 'DISK'), 'Silenced').waitFor();
  });

  test('a viewer sees everything but the controls, and the cortex refuses it those too', async () => {
    const admin = await visit('/users');
    await button(admin, 'Add user').click();
    await answer(admin, 'Add', { Name: 'vera', Password: fleet.site.password });
    const page = await visit('/hosts/db1', { user: 'vera' });
    await problem(page, 'DISK').waitFor();
    expect(await page.getByRole('button', { name: /Run now|Acknowledge|Silence|Retire|Revoke/ }).count()).toBe(0);
    expect(await page.getByRole('link', { name: /Users|API tokens|Audit/ }).count()).toBe(0);
    await page.goto('/audit');
    await page.getByText('Only an admin has this page').waitFor();
    const { csrf_token } = await (await page.request.get('/api/v1/session')).json();
    const retirement = await page.request.post('/api/v1/hosts/db1/retire', { headers: { 'x-csrf-token': csrf_token } });
    expect(retirement.status()).toBe(403);
  });

  test('a user gets a role and a password, changes it, and is sent to the login page when removed', async () => {
    const admin = await visit('/users');
    await button(admin, 'Add user').click();
    await answer(admin, 'Add', { Name: 'uma', Password: 'the first password' });
    await button(admin, 'Change role uma').click();
    await answer(admin, 'Change role');
    await button(admin, 'Set password uma').click();
    await answer(admin, 'Set password', { 'New password': fleet.site.password });
    const page = await visit('/users', { user: 'uma', tolerate: /status of 401/ });
    await textOf(row(page, 'uma')).toContain('admin');
    await button(page, 'Change password').click();
    await answer(page, 'Change password', { Current: fleet.site.password, 'New password': 'the third password' });
    await button(page, 'Log out').click();
    await logIn(page, 'uma', 'the third password');
    await page.getByText('Live', { exact: true }).waitFor();
    await button(admin, 'Remove uma').click();
    await answer(admin, 'Remove');
    await button(page, 'Log in').waitFor();
  });

  test('an API token is shown once, and works until it is revoked', async () => {
    const page = await visit('/tokens', { permissions: ['clipboard-read', 'clipboard-write'] });
    await button(page, 'New token').click();
    await answer(page, 'Create', { Name: 'grafana' });
    await button(page, 'Copy').click();
    await textOf(page.getByRole('status')).toBe('Copied.');
    const secret = await page.evaluate(() => navigator.clipboard.readText());
    const ask = () => fetch(`${fleet.site.url}/api/v1/hosts`, { headers: { authorization: `Bearer ${secret}` } });
    expect((await ask()).status).toBe(200);
    await page.reload();
    await button(page, 'Revoke grafana').click();
    expect(await page.content()).not.toContain(secret);
    await answer(page, 'Revoke');
    expect((await ask()).status).toBe(401);
  });

  test('a lost connection is announced, the page stays, and updates resume', async () => {
    const page = await visit('/hosts/web1', { tolerate: /net::ERR_|status of 503/ });
    const tick = row(card(page, 'Probes'), 'TICK').locator('.message');
    await tick.waitFor();
    await fleet.site.stop();
    await page.getByText('Connection lost.').waitFor();
    const last = await tick.textContent();
    await fleet.site.startCortex(fleet.yaml);
    await page.getByText('Connection lost.').waitFor({ state: 'detached' });
    await textOf(tick).not.toBe(last);
  });

  test('a host is allowed to collect, revoked, retired and released, each after a question, and on record', async () => {
    const page = await visit('/hosts/web2');
    const state = page.locator('.page-title .tag');
    await button(page, 'Collect for…').click();
    await answer(page, 'Save', { Hosts: 'nas-*, printer' });
    await textOf(page.locator('.facts')).toContain('Collects fornas-*, printer');
    await button(page, 'Retire').click();
    await answer(page, 'Cancel');
    await button(page, 'Revoke').click();
    await answer(page, 'Revoke');
    await textOf(state).toBe('revoked');
    await button(page, 'Retire').click();
    await answer(page, 'Retire');
    await link(page.getByRole('navigation', { name: 'Main' }), 'Hosts').click();
    await textsOf(page.locator('tbody th a')).toEqual(['db1', 'web1']);
    await page.getByLabel('State').selectOption('retired');
    await link(page, 'web2').click();
    await fleet.site.stop('web2');
    await button(page, 'Release').click();
    await answer(page, 'Release');
    await textOf(state).toBe('released');
    await link(page, 'Audit record').click();
    const actions = row(page, 'admin').filter({ hasText: 'web2' }).locator('strong');
    await textOf(actions).toMatch(/^[^\n]*release[^\n]*\n[^\n]*retire[^\n]*\n[^\n]*revoke[^\n]*\n[^\n]*collect/);
  });

  test('a silent host is one problem, and its last results no longer pass for the present', async () => {
    await Promise.all([fleet.site.stop('web1'), fleet.site.stop()]);
    await fleet.site.startCortex(`${fleet.yaml}silent_after: 1s\n`);
    const page = await visit('/?host=web1');
    await textsOf(page.locator('.problem-subject')).toEqual(['web1Silent host']);
    await page.goto('/hosts');
    await link(page, 'DISK on web1: Stale').waitFor();
  });
}
