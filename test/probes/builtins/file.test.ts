import { symlinkSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Runner } from '../../../src/probes/runner/runner.ts';
import { BlockingCalls } from '../../../src/system/host/blocking-calls.ts';
import { MAX_NAMES, poolThread } from '../../../src/system/host/file-threads.ts';
import { Host } from '../../../src/system/host/host.ts';
import { scratch } from '../../support/scratch.ts';
import { fixtureHost, probe, values } from './fixture-host.ts';

const FILES = {
  'srv/a.tar': '1',
  'srv/b.tar': '22',
  'srv/.c.tar': '4444',
  'srv/old/2025/d.tar': '88888888',
  'srv/n[1].txt': '',
};

/** Calls that are real, unless `instead` takes them. */
function callsWith(instead) {
  const thread = () => ({
    close() {},
    call: (operation, path, done) => instead(operation, path, done) || poolThread().call(operation, path, done),
  });
  return { calls: new BlockingCalls(thread(), async () => thread()) };
}

test.each([
  ['/srv/a.tar', 1, 1],
  ['/srv/*.tar', 2, 3],
  ['/srv/.*', 1, 4],
  ['/srv/[!a].t?r', 1, 2],
  ['/srv/n[1].txt', 1, 0],
  ['/srv/*', 4, 3],
  ['/srv/**', 4, 11],
  ['/**/**/*.tar', 3, 11],
  ['/srv/*/*/d.tar', 1, 8],
  [['/srv/*.tar', '/srv/a.*'], 2, 3],
])('%j matches %i, of %i bytes', async (path, count, size_bytes) => {
  expect(values(await probe('FILE', fixtureHost(FILES).host, { path })())).toMatchObject({ count, size_bytes });
});

test('a file that is dated far ahead does not pass for a new one', async () => {
  const { host, root } = fixtureHost(FILES);
  utimesSync(`${root}/srv/a.tar`, 0, Date.now() / 1000 - 86_400);
  utimesSync(`${root}/srv/b.tar`, 0, Date.now() / 1000 + 86_400);
  expect(values(await probe('FILE', host, { path: '/srv/*.tar' })()).age_seconds).toBeCloseTo(86_400, -2);
  const reason = '/srv/b.tar is dated in the future, so its age is not known';
  expect(await probe('FILE', host, { path: '/srv/b.tar' })()).toMatchObject({ reading: { unread: [{ reason }] } });
});

test('ages are those of the newest and the oldest, and never negative', async () => {
  const { host, root } = fixtureHost(FILES);
  utimesSync(`${root}/srv/a.tar`, 0, Date.now() / 1000 - 86_400);
  utimesSync(`${root}/srv/b.tar`, 0, Date.now() / 1000 + 3600);
  expect(values(await probe('FILE', host, { path: '/srv/*.tar' })())).toEqual({
    count: 2,
    age_seconds: 0,
    oldest_age_seconds: expect.closeTo(86_400, -2),
    size_bytes: 3,
    largest_bytes: 2,
  });
});

test('what is missing is down and has no age, unless it is not required', async () => {
  const { host } = fixtureHost(FILES);
  expect(await probe('FILE', host, { path: ['/srv/a.tar', '/gone', '/srv/*.zip'] })()).toMatchObject({
    kind: 'down',
    message: '/gone does not exist; nothing matches /srv/*.zip',
  });
  const attempt = await probe('FILE', host, { path: '/srv/*.zip', required: 'no' })();
  expect([attempt.kind, values(attempt)]).toEqual(['read', { count: 0, size_bytes: 0 }]);
});

test('links lead where they do on the host, never out of its root or round in circles', async () => {
  const { host, root } = fixtureHost({ ...FILES, 'etc/passwd': 'abc' });
  for (const [target, link] of [
    ['/etc/passwd', 'absolute'],
    ['../../../../../../etc/passwd', 'climbing'],
    ['loop', 'loop'],
    ['/srv', 'srv/back'],
  ]) {
    symlinkSync(target, `${root}/${link}`);
  }
  const size = async (path: string) => values(await probe('FILE', host, { path })()).size_bytes;
  expect(await Promise.all(['/absolute', '/climbing', '/loop', '/srv/back/back/b.tar', '/srv/**'].map(size))).toEqual([
    3, 3, 0, 2, 11,
  ]);
});

test('a folder that cannot be read is not taken for empty', async () => {
  const denied = callsWith(
    (operation, path, done) =>
      operation === 'list' && path.endsWith('/old') && !done({ kind: 'error', code: 'EACCES' }),
  );
  const { host } = fixtureHost(FILES, denied);
  const message = '/srv/old cannot be read (EACCES)';
  expect((await probe('FILE', host, { path: '/srv/old/*', required: false })()).reading).toEqual({
    findings: [{ status: 'unknown', message }],
  });
  expect((await probe('FILE', host, { path: '/srv/**' })()).reading.warnings).toEqual([{ message }]);
});

test('a search through too many names is refused, with no partial count', async () => {
  const value = Array(MAX_NAMES + 1).fill('x');
  const { host } = fixtureHost(
    FILES,
    callsWith((operation, _, done) => operation === 'list' && !done({ kind: 'ok', value })),
  );
  expect((await probe('FILE', host, { path: '/srv/*' })()).reading).toEqual({
    findings: [{ status: 'unknown', message: '/srv/* leads through more than 100000 names: narrow it' }],
  });
});

test('a hung mount is crit and has one call outstanding', async () => {
  const stuck = [];
  const { host } = fixtureHost(
    FILES,
    callsWith((_, path) => path.endsWith('/srv') && stuck.push(path)),
  );
  const measure = probe('FILE', host, { path: '/srv/*', hung_after: '50ms' });
  for (let run = 0; run < 5; run++) {
    expect((await measure()).reading).toEqual({
      findings: [{ status: 'crit', message: '/srv is hung: no answer within 50ms' }],
    });
  }
  expect(stuck).toHaveLength(1);
});

test('a search that the agent stops is interrupted, and finds nothing', async () => {
  const options = { path: [`${scratch({ 'a/b/c': '' })}/**`], required: true };
  const entry = {
    name: 'F',
    timing: {},
    source: { kind: 'builtin', type: 'FILE', options },
    timeoutMs: 30_000,
    retries: 0,
  };
  const runner = new Runner(entry as never, { hostName: 'h', host: new Host(), viewFor: () => ({}) } as never);
  const running = runner.run();
  runner.interrupt();
  expect(await running).toMatchObject({ interrupted: true });
});
