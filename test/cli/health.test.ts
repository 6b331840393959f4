import { expect, onTestFinished, test } from 'vitest';
import { serveControl } from '../../src/service/control.ts';
import { probeAgent } from '../support/cli.ts';
import { scratch } from '../support/scratch.ts';

test('health fails when no daemon runs', async () => {
  const health = await probeAgent(['health', '--state', scratch()]);
  expect(health).toMatchObject({ code: 69, stdout: '', stderr: expect.stringContaining('no agent is running') });
});

test('health names a rejected kit and a failing store, and still succeeds', async () => {
  const state = scratch();
  const answer = { pid: 7, version: '1.0.0', started: 'noon', kitErrors: ['a.yaml:1:1: bad'], storeTrouble: 'full' };
  onTestFinished(await serveControl(state, { health: async () => answer }));
  expect(await probeAgent(['health', '--state', state])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/process 7.*\n.*rejected: a\.yaml:1:1: bad\n.*written: full\n$/),
  });
});
