import { execFileSync } from 'node:child_process';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { type Site, USER } from '../../../scripts/demo/site.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { needPackages } from '../../support/debian.ts';

const OFFLINE = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

interface Visit extends BrowserContextOptions {
  /** What the console may complain of, such as a refusal that the test provokes. */
  tolerate?: RegExp;
}

/** One Chromium for a file. Each page fails its test on a console error, an alert or a request to another origin. */
export function sharedBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    needPackages('chromium');
    const executablePath = execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
    browser = await chromium.launch({ executablePath, args: OFFLINE });
  });
  afterAll(() => browser?.close());

  async function blank(baseURL: string, { tolerate, ...options }: Visit = {}) {
    const context = await browser.newContext({ baseURL, locale: 'en-GB', timezoneId: 'UTC', ...options });
    context.setDefaultTimeout(PATIENTLY.timeout);
    const page = await context.newPage();
    const faults: string[] = [];
    page.on('console', (line) => line.type() === 'error' && !tolerate?.test(line.text()) && faults.push(line.text()));
    page.on('pageerror', (error) => faults.push(`${error.stack}`));
    page.on('dialog', (dialog) => faults.push(`a script said: ${dialog.message()}`));
    page.on('request', (request) => request.url().startsWith(`${baseURL}/`) || faults.push(`asked ${request.url()}`));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    return page;
  }

  /** A page at this path, logged in as the admin unless `user` names another with the same password. */
  async function visit(
    site: Pick<Site, 'url' | 'password'>,
    path: string,
    { user = USER, ...options }: Visit & { user?: string } = {},
  ) {
    const page = await blank(site.url, options);
    const login = await page.request.post('/api/v1/session', { data: { user, password: site.password } });
    expect(login.status()).toBe(200);
    await page.goto(path);
    return page;
  }
  return { blank, visit };
}

export const eventually = <Value>(read: () => Value | Promise<Value>) => expect.poll(read, PATIENTLY);
export const textOf = (locator: Locator) => eventually(async () => (await locator.allTextContents()).join('\n'));
export const textsOf = (locator: Locator) => eventually(() => locator.allTextContents());

export const button = (within: Page | Locator, name: string) => within.getByRole('button', { name, exact: true });
export const link = (within: Page | Locator, name: string) => within.getByRole('link', { name, exact: true });
export const card = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
export const row = (within: Page | Locator, text: string) => within.getByRole('row').filter({ hasText: text });
export const problem = (page: Page, text: string) => page.locator('.problem').filter({ hasText: text });
export const searchOf = (page: Page) => Object.fromEntries(new URL(page.url()).searchParams);

/** Fills in the open dialog by its labels, confirms it, and waits until it has closed. */
export async function answer(page: Page, confirm: string, fields: Record<string, string> = {}) {
  const dialog = page.getByRole('dialog');
  for (const [label, value] of Object.entries(fields)) await dialog.getByLabel(label).fill(value);
  await button(dialog, confirm).click();
  await dialog.waitFor({ state: 'detached' });
}

export async function logIn(page: Page, user: string, password: string) {
  await page.getByRole('textbox', { name: 'User' }).fill(user);
  await page.getByLabel('Password').fill(password);
  await button(page, 'Log in').click();
}
