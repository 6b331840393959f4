import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DAY, MINUTE } from '../../src/base/text/quantity.ts';
import { dayOf, minutes, NOON, reader, result, writer } from '../store/fixture.ts';
import { PROGRAM, site } from '../support/cli.ts';

function host() {
  const made = site({ 'default.yaml': 'hostname: web1\ntimezone: UTC\n' });
  const file = (text: string | Buffer) => {
    writeFileSync(join(made.dir, 'in.txt'), text);
    return join(made.dir, 'in.txt');
  };
  return { ...made, file };
}

test('history prints a span oldest first, and its table only the newest unless asked', async () => {
  const { state, json, run } = host();
  writer(state).record(minutes(100));
  const at = (minute: number) => new Date(NOON + minute * MINUTE).toISOString();
  expect(await json('history', 'cpu')).toEqual(minutes(100));
  expect(await json('history', 'CPU', '--since', at(5), '--until', at(7))).toEqual(minutes(8).slice(5));
  const { stdout } = await run('history', 'CPU');
  expect(stdout.match(/success/g)).toHaveLength(60);
  expect(stdout).toContain(`${dayOf(NOON)} 13:39:00`);
});

test('on a terminal there is a chart, and stored text cannot drive it', () => {
  const { state, flags } = host();
  writer(state).record(minutes(8, NOON, { message: '\x1b]0;title\x07' }));
  const line = [process.execPath, PROGRAM, 'history', 'CPU', ...flags].map((word) => `'${word}'`).join(' ');
  const shown = execFileSync('script', ['-qec', line, '/dev/null'], { encoding: 'utf8' });
  expect(shown).toMatch(/busy_percent +[▁-█]{8} /);
  expect(shown).not.toContain('\x1b]');
});

test('an unknown probe or an unclear time is bad usage', async () => {
  const { state, run } = host();
  writer(state).record(minutes(1));
  expect(await run('history', 'CPX')).toMatchObject({ code: 64, stderr: expect.stringContaining('probes: CPU') });
  expect(await run('history', 'CPU', '--since', '5')).toMatchObject({ code: 64, stdout: '' });
});

test('an export adds nothing to its own store, and is the same export from another', async () => {
  const [one, other] = [host(), host()];
  const samples = [
    { name: '=used', value: -100 / 3, unit: '%', labels: { mount: '/a "b", c\n' } },
    { name: 'size', value: 1e21 },
  ];
  writer(one.state).record([
    ...minutes(3, NOON, { samples, status: 'warn', message: '=cmd()\nmore; -1' }),
    result(NOON + 5 * MINUTE, { outcome: 'failure', status: 'unknown', samples: undefined }),
  ]);
  const csv = (await one.run('history', 'CPU', '--csv')).stdout;
  expect(await one.json('import', one.file(csv))).toMatchObject([{ added: 0, known: 7, bad: 0 }]);
  expect(await other.json('import', other.file(csv))).toMatchObject([{ added: 7, bad: 0 }]);
  expect((await other.run('history', 'CPU', '--csv')).stdout).toBe(csv);
  expect([...reader(other.state).results('web1', 'CPU')][0].samples).toEqual(samples);
});

test('import works beside a writer, names bad lines, makes no checkpoint, and adds nothing twice', async () => {
  const { state, run, file } = host();
  const daemon = writer(state);
  daemon.record([result(NOON - DAY)]);
  const [now, old] = [NOON / 1000, (NOON - 40 * DAY) / 1000];
  const lines = [`${now} web1 CPU 5`, 'nonsense', `${old} web1 CPU 6`, `${now} web1 CPU 7`];
  const path = file(Buffer.from(`\uFEFF${lines.join('\r\n')}`, 'utf16le'));
  const first = await run('import', 'missing.txt', path);
  expect(first).toMatchObject({ code: 65, stdout: `${path}: 2 added, 0 already stored, 2 bad lines\n` });
  expect(first.stderr).toMatch(/missing.txt: there is no.*in.txt:2: .*in.txt:4: .*value 5.*drop 1 measurement older/s);
  expect((await run('import', path)).stdout).toContain('0 added, 2 already stored');
  expect(daemon.store.latest('web1')).toEqual([result(NOON - DAY)]);
  expect(daemon.store.checkpoints('web1', dayOf(NOON))).toEqual([]);
  daemon.record([result(NOON + 1)]);
  daemon.settle(NOON);
  expect(daemon.store.series('web1', 'CPU', { only: { name: 'value' } })[0].values).toEqual([5]);
  expect(daemon.events).toEqual([]);
});
