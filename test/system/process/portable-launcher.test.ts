import { expect, test, vi } from 'vitest';
import { portableLauncher } from '../../../src/system/process/portable-launcher.ts';
import { chooseLauncher } from '../../../src/system/process/start.ts';
import { processCases } from './process-cases.ts';

vi.stubEnv('PROBE_AGENT_NATIVE', 'off');

test('child_process starts programs when the C library is out of reach', async () => {
  expect(await chooseLauncher()).toBe(portableLauncher);
});

processCases();
