import { expect, test } from 'vitest';
import { NativeLauncher } from '../../../src/system/process/native-launcher.ts';
import { runProcess } from '../../../src/system/process/process.ts';
import { chooseLauncher } from '../../../src/system/process/start.ts';
import { processCases } from './process-cases.ts';

test('posix_spawn is what starts programs', async () => {
  expect(await chooseLauncher()).toBeInstanceOf(NativeLauncher);
});

test('an orphan that ends during the run is collected at once, so a script can wait for it', async () => {
  const { ending } = await runProcess({
    argv: ['sh', '-c', 'pid=$(sleep 0.05 >/dev/null & echo $!); while kill -0 "$pid"; do sleep 0.02; done'],
    env: {},
    signal: AbortSignal.timeout(30_000),
    killAfterMs: 0,
    maxOutputBytes: 0,
  });
  expect(ending).toEqual({ kind: 'exited', code: 0 });
});

processCases();
