import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { site } from '../../../support/cli.ts';

test('a threshold on a figure that needs a login is unknown without one', async () => {
  const server = createServer((socket) => {
    socket.on('error', () => {});
    socket.on('data', (data) => {
      const commands = data.toString().match(/^\*\d+/gm) ?? [];
      socket.write('-NOAUTH Authentication required.\r\n'.repeat(commands.length));
    });
  });
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const redis = { type: 'REDIS', with: { host: '127.0.0.1', port: (server.address() as AddressInfo).port } };
  const probes = {
    CLIENTS: { ...redis, crit: 'connections > 100' },
    REPLICAS: { ...redis, crit: 'replicas < 1' },
    SPEED: { ...redis, crit: 'response_seconds > 60' },
  };
  const { stdout } = await site({ 'default.yaml': JSON.stringify({ probes }) }).run('once', '--json');
  const results = stdout.trim().split('\n');
  expect(results.map((line) => JSON.parse(line))).toMatchObject([
    { status: 'unknown', message: expect.stringContaining('cannot check connections: it needs a login') },
    { status: 'unknown' },
    { status: 'ok' },
  ]);
});
