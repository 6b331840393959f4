import type { Attempt } from '../../model/attempt.ts';
import type { Probe } from '../../model/config.ts';
import { Host } from '../../system/host/host.ts';
import { serveTask } from '../../system/process/serve-task.ts';
import { Runner } from '../runner/runner.ts';
import { Slots } from '../runner/slots.ts';

export interface BuiltinRun {
  probe: Probe;
  host: string;
  kit: string;
  stateFolder: string | undefined;
}

/** One attempt of a built-in that has `user:` or `limits:`. This process already has both. */
async function measure({ probe, host, kit, stateFolder }: BuiltinRun): Promise<Attempt> {
  const runner = new Runner(
    { ...probe, user: undefined, limits: undefined, retries: 0 },
    {
      hostName: host,
      host: new Host('/'),
      kit,
      slots: new Slots(1),
      viewFor: () => ({
        history: () => ({ times: [], values: [] }),
        vitals: () => undefined,
        stateDir: () => stateFolder,
      }),
      onRetry: () => {},
      onScriptLog: () => {},
    },
  );
  return (await runner.run()).last;
}

await serveTask(measure);
