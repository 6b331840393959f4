import { expect, test } from 'vitest';
import { jsonLines, probeAgent, site } from '../support/cli.ts';

const kit = (entry: string, top = 'timezone: Europe/Berlin') =>
  site({ 'default.yaml': `${top}\nprobes:\n  MY_RUN: { run: "true", ${entry} }\n` });

test('each time after --from is a line of JSON, in UTC', async () => {
  const times = await kit('cron: "30 2 * * *"').json(
    'schedule',
    'my-run',
    '--from',
    '2026-03-28 02:30',
    '--count',
    '2',
  );
  expect(times).toEqual([{ time: '2026-03-29T01:00:00.000Z' }, { time: '2026-03-30T00:30:00.000Z' }]);
});

test("the table shows the zone's clock beside UTC", async () => {
  const { stdout } = await kit('every: week').run('schedule', 'MY_RUN', '--from', '2026-06-02', '--count', '1');
  expect(stdout.split('\n')).toEqual([
    'MY_RUN: every week on mon at 02:00',
    '',
    'DAY  TIME (Europe/Berlin)  UTC',
    'Mon  2026-06-08 02:00:00   2026-06-08 00:00:00',
    '',
  ]);
});

test("a kit without a zone follows the host's", async () => {
  const args = ['schedule', 'MY_RUN', '--from', '2026-09-05', '--count', '2', '--json', ...kit('every: day', '').flags];
  const { stdout } = await probeAgent(args, { TZ: 'America/Santiago' });
  expect(jsonLines(stdout)).toEqual([{ time: '2026-09-06T04:00:00.000Z' }, { time: '2026-09-07T03:00:00.000Z' }]);
});

test('each host has its own constant jitter', async () => {
  const { json } = kit('at: "03:00", jitter: 1h', 'timezone: UTC');
  const clocks = async (host: string) => {
    const times = await json('schedule', 'MY_RUN', '--host', host);
    return [...new Set(times.map(({ time }) => time.slice(11)))];
  };
  const [one, other] = await Promise.all([clocks('web1'), clocks('web2')]);
  expect([...one, ...other]).toEqual([expect.stringMatching(/^03:/), expect.stringMatching(/^03:/)]);
  expect(one).not.toEqual(other);
});

test.each([
  [['MY_RNU'], 'did you mean "MY_RUN"?'],
  [['MY_RUN', '--from', '2026-02-30'], '--from takes a time'],
  [['MY_RUN', '--count', '1e9'], '--count takes a whole number'],
])('%j is bad usage', async (args, message) => {
  const result = await kit('every: day').run('schedule', ...args);
  expect(result).toEqual({ code: 64, stdout: '', stderr: expect.stringContaining(message) });
});
