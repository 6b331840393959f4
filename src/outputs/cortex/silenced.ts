import { waitAtMost, withDeadline } from '../../base/deadline.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { SilencedReply, SilencedRequest } from '../../model/agent-protocol.ts';
import type { ProbeRef } from '../../model/alert.ts';
import type { CortexOutput } from '../../model/config.ts';
import { Client } from './client.ts';
import { jsonMessage } from './connection.ts';
import { IdentityFile } from './identity.ts';

/** Short, because the result that calls for a repair waits for the answer. */
const DEADLINE_MS = 1.6 * SECOND;

/** Whether the cortex has a silence or maintenance window on a probe. One that cannot be asked has none. */
export async function isSilencedAtCortex(
  settings: CortexOutput,
  stateDir: string,
  { host, probe }: ProbeRef,
): Promise<boolean> {
  const identity = new IdentityFile(stateDir);
  const client = new Client(settings, host, identity);
  try {
    // Joining is left to the output.
    if (identity.read().bond?.host !== host) return false;
    const message = jsonMessage({ probe } satisfies SilencedRequest);
    const asked = withDeadline(DEADLINE_MS, undefined, (signal) =>
      client.connect<SilencedReply>('silenced', () => message, signal),
    );
    return (await waitAtMost(DEADLINE_MS, asked))?.silenced === true;
  } catch {
    return false;
  } finally {
    client.close();
  }
}
