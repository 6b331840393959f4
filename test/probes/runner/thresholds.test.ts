import { expect, test } from 'vitest';
import { site } from '../../support/cli.ts';

async function judge(output: string, thresholds: object) {
  const probes = { P: { run: ['printf', '%s\n', output], ...thresholds } };
  const { code, stdout } = await site({ 'default.yaml': JSON.stringify({ probes }) }).run('once', '--json');
  const { status, message } = JSON.parse(stdout);
  return { code, status, message };
}

const disks = (backup: number) => `used{mount="/var"} 86.23\nused{mount="/backup"} ${backup}`;
const limits = { warn: 'used{mount!~"/back.*"} >= 80', crit: ['used >= 90', 'used{mount="/backup"} >= 98'] };

test('a condition with labels replaces the one without, for the samples that it matches', async () => {
  expect(await judge(disks(95), limits)).toEqual({ code: 1, status: 'warn', message: '/var: used 86.2 >= 80' });
});

test('the result has the worst status, and its message starts with it', async () => {
  const message = '/backup: used 99 >= 98; /var: used 86.2 >= 80';
  expect(await judge(disks(99), limits)).toEqual({ code: 2, status: 'crit', message });
});

test('rounding never makes the message untrue', async () => {
  expect((await judge('80.004', { warn: 'value > 80' })).message).toBe('value 80.004 > 80');
});

test.each([
  ['OK | free=400MiB', 'free < 1GiB', 'warn'],
  ['OK | free=2000MiB', 'free < 1GiB', 'ok'],
  ['OK | rtt=1500ms', 'rtt > 1s', 'warn'],
  ['OK | rtt=900ms', 'rtt > 1s', 'ok'],
  ['age=7300', 'age > 2h', 'warn'],
  ['rate=900MB/s', 'rate > 10MB/s', 'warn'],
  ['used=95%', 'used > 5GiB', 'unknown'],
])('%s against %s is %s', async (output, warn, status) => {
  expect((await judge(output, { warn })).status).toBe(status);
});

test("once names a condition's sample that a script did not report", async () => {
  const probes = { P: { run: 'echo 20', warn: 'value > 30', crit: 'valeu > 10' } };
  const { stderr } = await site({ 'default.yaml': JSON.stringify({ probes }) }).run('once');
  expect(stderr).toBe('P: a condition names "valeu", which this run did not report; did you mean "value"?\n');
});
