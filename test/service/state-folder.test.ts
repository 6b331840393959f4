import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Accounts } from '../../src/cortex/logins/accounts.ts';
import { site } from '../support/cli.ts';

function cortexSite(files = {}) {
  const place = site(files);
  new Accounts(place.state).close();
  return place;
}

test("an agent does not run on a cortex's state, nor claim to silence it", async () => {
  const place = cortexSite();
  const refusal = { code: 64, stderr: expect.stringContaining("is a cortex's state") };
  expect(await Promise.all([place.run('run'), place.run('silence', '--for', '1h')])).toMatchObject([refusal, refusal]);
  expect(readdirSync(place.state)).toEqual(['accounts.db']);
});

test("an import into a cortex is held against the cortex's retention", async () => {
  const daysAgo = (days: number) => Math.round(Date.now() / 1000) - days * 86_400;
  const place = cortexSite({ 'old.log': `${daysAgo(100)} web1 X 1\n${daysAgo(60)} web1 X 2\n` });
  expect(await place.json('import', `${place.kit}/old.log`)).toMatchObject([{ added: 2, expiring: 1 }]);
});
