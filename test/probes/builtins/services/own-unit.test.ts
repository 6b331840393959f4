import { chmodSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratch } from '../../../support/scratch.ts';
import { isDown } from '../servers.ts';
import { restarted } from './support.ts';

test.each([
  ['NGINX', { url: 'http://127.0.0.1:1/' }],
  ['PROMETHEUS', { url: 'http://127.0.0.1:1/' }],
  ['CONTAINERS', { socket: '/no/socket' }],
])('%s is down without a connection while its unit is stopped', async (name, settings) => {
  const bin = scratch({ systemctl: '#!/bin/sh\necho inactive\n' });
  chmodSync(`${bin}/systemctl`, 0o755);
  vi.stubEnv('PATH', `${bin}:${process.env.PATH}`);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await restarted(name, { ...settings, unit: 'a.service' })()).toMatchObject(isDown('a.service is inactive'));
});
