import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { errorsOf, good } from '../config/kit.ts';
import { jsonLines } from '../support/cli.ts';
import { linesOf, startDaemon } from '../support/daemon.ts';
import { startReceiver } from '../support/receiver.ts';
import { startSmtp } from '../support/smtp.ts';
import { levelSite } from './rig.ts';

test("a script's text stays text in mail, Slack, ntfy and a command", async () => {
  const [slack, ntfy, smtp] = await Promise.all([startReceiver(), startReceiver(), startSmtp()]);
  const site = levelSite(
    [
      { webhook: { url: slack.url, format: 'slack' } },
      { webhook: { url: ntfy.url, format: 'ntfy' } },
      { email: smtp.email },
      { command: 'cat > stdin; env > env' },
    ],
    {
      run: [
        'sh',
        '-c',
        'printf "$0" >&2; printf "$0"; exit 2',
        'CRITICAL <!channel> @here $(touch ran) ☃\\rBcc: x@example.org',
      ],
      format: 'nagios',
    },
  );
  const daemon = await startDaemon(site, { AGENT_TOKEN: 'sesame' });
  await site.print('');
  await daemon.record({ event: 'notification_sent' }, 4);
  expect(slack.bodies()[0].text).toContain('&lt;!channel&gt; @\u200bhere');
  const { title, priority, bcc } = ntfy.requests[0].headers;
  expect(Buffer.from(String(title).slice(10, -2), 'base64').toString()).toMatch(/^\[crit\] .* LEVEL: .*☃[^\r]*$/);
  expect([priority, bcc]).toEqual(['5', undefined]);
  expect(smtp.mails).toMatchObject([{ to: ['ops@example.org'], text: expect.stringContaining('LEVEL is crit') }]);
  expect(smtp.mails[0].text.split('\r\n\r\n')[0]).not.toMatch(/^Bcc/m);
  expect(JSON.parse(linesOf(join(site.kit, 'stdin'))[0])).toMatchObject({ probe: 'LEVEL', status: 'crit' });
  expect(linesOf(join(site.kit, 'env'))).toContain('PROBE_STATUS=crit');
  expect(linesOf(join(site.kit, 'env')).join()).not.toContain('sesame');
  expect(existsSync(join(site.kit, 'ran'))).toBe(false);
});

test('--test tries each channel, and says why one failed without its secrets', async () => {
  const hook = await startReceiver((reply, { path }) => reply.writeHead(path === '/' ? 200 : 404).end(`no ${path}`));
  const [smtp, secure, mute] = await Promise.all([
    startSmtp(),
    startSmtp({ secure: true }),
    startSmtp({ onConnect() {} }),
  ]);
  const site = levelSite([
    { name: 'good', webhook: { url: hook.url } },
    { webhook: { url: `${hook.url}/sesame` } },
    { email: { ...smtp.email, password: 'sesame-0000' } },
    { email: { ...smtp.email, tls: 'starttls' } },
    { email: { ...secure.email, tls: 'implicit' } },
    { email: mute.email, timeout: '300ms' },
    { command: { run: 'echo "bad $KEY" >&2; exit 3', env: { KEY: 'sesame' } } },
  ]);
  const { code, stdout } = await site.run('notify', '--test', '--json');
  expect(jsonLines(stdout).map(({ error }) => error)).toEqual([
    undefined,
    expect.stringContaining('answered 404: no /***'),
    expect.stringContaining('refused the login with 535'),
    expect.stringContaining('certificate is not trusted'),
    expect.stringContaining('certificate is not trusted'),
    expect.stringContaining('no reply in time'),
    'the command exited 3: bad ***',
  ]);
  expect(code).toBe(1);
  expect(stdout + (await site.run('config')).stdout + (await site.run('notify')).stdout).not.toContain('sesame');
  expect((await site.run('notify', '--test', 'good')).code).toBe(0);
});

test.each([
  ['- webhok: { url: "http://a" }', /default.yaml:2:\d+: unknown key "webhok".*"webhook"/],
  ['- { command: a, webhook: { url: "http://a" } }', /default.yaml:2:\d+: .*exactly one of/],
  ['- { command: a, name: x }\n- { command: b, name: X }', /default.yaml:3:\d+: .*earlier channel/],
  ['- email: { to: "a@b, c@d" }', /put several in a list/],
  ['- email: { to: a@b, user: ann }', /both user and password/],
  ['- { command: a, status: critical }', /must be one of warn, unknown, crit/],
])('the channel %j is an error with its place', (yaml, message) => {
  expect(errorsOf(`notify:\n${yaml}\n`)).toEqual([expect.stringMatching(message)]);
});

test("a channel's name may be saved with its accents apart", () => {
  const { config } = good('notify: [{ name: "cafe\u0301", command: "true" }]');
  expect(config.notify[0].name).toBe('caf\u00e9');
});
