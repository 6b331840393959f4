import { basename, dirname } from 'node:path';
import { expect, test, vi } from 'vitest';
import { UserError } from '../../../src/base/errors.ts';
import { runTask } from '../../../src/system/process/task.ts';
import { buildProgram } from './support.ts';

/** Builds a task outside dist/, which other tests are using, and gives a name that leads there. */
async function task(source: string) {
  const file = await buildProgram(
    `import { UserError } from './src/base/errors.ts'; import { serveTask } from './src/system/process/serve-task.ts'; serveTask(${source});`,
  );
  return `/../../${basename(dirname(file))}/main`;
}

test('a task gets its input and gives a large answer, whatever it prints or leaves running', async () => {
  const name = await task(`async ({ n }) => { console.log('noise'); setInterval(() => {}, 9); return 'é'.repeat(n); }`);
  const answer = await runTask(name, { n: 10_000_000 });
  expect(answer === 'é'.repeat(10_000_000)).toBe(true);
});

test("a task cannot reach systemd's socket", async () => {
  vi.stubEnv('NOTIFY_SOCKET', '/run/none');
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const env = await runTask(await task('() => process.env'), undefined);
  expect(env).toMatchObject({ TZ: 'Asia/Tokyo' });
  expect(env).not.toHaveProperty('NOTIFY_SOCKET');
});

test('what a task throws comes back, and a UserError stays one', async () => {
  const name = await task(`(user) => { throw user ? new UserError('bad kit', 78) : new TypeError('a bug'); }`);
  const [user, bug] = await Promise.all([true, false].map((input) => runTask(name, input).catch((error) => error)));
  expect([user instanceof UserError, user.message, user.exitCode]).toEqual([true, 'bad kit', 78]);
  expect([bug instanceof UserError, bug.message]).toEqual([false, 'a bug']);
});

test('a task that dies, or is not there, says so', async () => {
  await expect(runTask(await task('() => process.kill(process.pid)'), 1)).rejects.toThrow('was killed by SIGTERM');
  await expect(runTask('absent', 1)).rejects.toThrow(/the absent task exited 1: .*Cannot find module/);
});

test('an abort ends a task that never yields', async () => {
  const running = runTask(await task('() => { for (;;); }'), 1, { signal: AbortSignal.timeout(200) });
  await expect(running).rejects.toMatchObject({ name: 'TimeoutError' });
});
