import { expect, test } from 'vitest';
import { send } from '../../../src/alerting/deliver.ts';
import { newNotification } from '../../../src/alerting/notification.ts';
import { errorsOf, good } from '../../config/kit.ts';
import { startDaemon } from '../../support/daemon.ts';
import { startReceiver } from '../../support/receiver.ts';
import { eventually, levelSite } from '../rig.ts';
import { CHATS, startChat, startPagerDuty } from './services.ts';

const LINK = 'https://cortex.example/incidents/abc';
const MARKUP = '@everyone @ada <!channel> <@U1> ```` [a](http://x.example) www.x.example {{DATE(2020)}} <at>Ada</at>';
const PLACE = { kit: '/' };

const channelOf = (entry: object) => good(JSON.stringify({ notify: [entry] })).config.notify[0];

function notificationOf(message: string, count = 1) {
  const since = new Date().toISOString();
  const alerts = Array.from({ length: count }, (_, index) => {
    return { host: 'web1', probe: 'P', name: `s${index}`, status: 'crit', message, since, previous: 'ok' };
  });
  return { ...newNotification('change', { host: 'web1', probe: 'P', alerts }, alerts, Date.now()), link: LINK };
}

test.each(Object.keys(CHATS))(
  "%s gets a script's text with no mention and no link, within its limits",
  async (name) => {
    const chat = await startChat(name);
    const channel = channelOf(chat.channel);
    await send(channel, notificationOf(MARKUP), PLACE);
    for (const filler of [MARKUP, '語', '😀', '"', '<', '`'])
      await send(channel, notificationOf(filler.repeat(999), 50), PLACE);
    expect(chat.shown()[0].replaceAll('\u200b', '')).toContain('@everyone @ada');
    for (const text of chat.shown()) {
      expect(text.split(LINK)).toHaveLength(2);
      expect(text.replace(LINK, '')).not.toMatch(/@\w|:\/\/|\w\.example|\]\(/);
      expect(text).not.toContain('\uFFFD');
    }
  },
);

test('Telegram is left alone for as long as it asks, and a wrong chat or token is named without the token', async () => {
  const { telegram } = (await startChat('telegram')).channel;
  const failure = (more: object) =>
    send(channelOf({ telegram: { ...telegram, ...more } }), notificationOf('x'), PLACE).catch((error) => error);
  expect(await failure({ chat_id: -429 })).toMatchObject({ fault: 'outage', retryAfterMs: 17_000 });
  expect(await failure({ chat_id: 5 })).toMatchObject({ fault: 'setup', message: expect.stringContaining('chat_id') });
  expect((await failure({ token: '1:wrong' })).message).toMatch(/^127[\d.:]+ answered 401$/);
});

test('a 200 from something that is not the service is no delivery', async () => {
  const { url } = await startReceiver((reply) => reply.end('<html>Log in</html>'));
  for (const entry of [
    { telegram: { token: '1:a', chat_id: 1, url } },
    { pagerduty: { routing_key: 'a'.repeat(32), url } },
  ])
    await expect(send(channelOf(entry), notificationOf('x'), PLACE)).rejects.toThrow('does not confirm');
});

test('a key of the wrong form is an error with its position', () => {
  expect(errorsOf('notify:\n  - pagerduty: { routing_key: short }\n')[0]).toMatch(
    /default.yaml:2:\d+: .*32 characters/,
  );
});

test("PagerDuty's rate limit delays a large notification, which goes on where it stopped", async () => {
  const pager = await startPagerDuty();
  const [channel, notification] = [channelOf(pager.channel), notificationOf('語'.repeat(5000), 150)];
  await expect(send(channel, notification, PLACE)).rejects.toMatchObject({ fault: 'outage' });
  pager.state.allowance = 120;
  await send(channel, notification, PLACE);
  expect([pager.state.alerts.size, pager.requests.length]).toEqual([150, 151]);
});

test('PagerDuty gets the trigger, the acknowledgement and the resolve under one key, also across a restart', async () => {
  const pager = await startPagerDuty();
  const site = levelSite([pager.channel]);
  const daemon = await startDaemon(site);
  const alerts = () => [...pager.state.alerts.values()];
  await site.measure(85);
  await site.measure(95);
  await eventually(() => pager.requests).toHaveLength(2);
  await site.run('ack', 'LEVEL');
  await eventually(alerts).toEqual(['acknowledged']);
  await daemon.stop();
  await startDaemon(site);
  await site.measure(5);
  await eventually(alerts).toEqual([]);
  const events = pager.bodies().map(({ event_action, payload }) => payload?.severity ?? event_action);
  expect(events).toEqual(['warning', 'critical', 'acknowledge', 'resolve']);
  expect((await site.run('notify', '--test')).code).toBe(0);
  expect([pager.requests.length, alerts()]).toEqual([6, []]);
});
