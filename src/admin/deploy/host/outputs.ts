import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage } from '../../../base/errors.ts';
import { SECOND } from '../../../base/text/quantity.ts';
import type { OutputHealth } from '../../../outputs/output.ts';
import type { CortexContact } from '../protocol.ts';
import { confirmAgent } from './health.ts';

export const CORTEX = 'cortex';
/** Longer than an output's longest pause between two tries. */
const LONGEST_WAIT_MS = 45 * SECOND;
/** An output that has just started tries several times in this long. */
const FAILING_MS = 8 * SECOND;

/** Why an output is not known to work. With `since`, results that wait must have begun to leave after that time. */
export function whyNotSending({ trouble, lastSent, backlog }: OutputHealth, since = 0): string | undefined {
  if (trouble !== undefined) return trouble;
  const hasSent = lastSent !== undefined && (backlog === 0 || lastSent >= since);
  return hasSent ? undefined : 'nothing has been accepted yet';
}

export function cortexContact(outputs: OutputHealth[]): CortexContact | undefined {
  const cortex = outputs.find(({ name }) => name === CORTEX);
  if (cortex === undefined) return undefined;
  const reason = whyNotSending(cortex);
  return reason === undefined ? { connected: true } : { connected: false, reason };
}

/** `isBackingOff`: it may have failed for a reason that is gone now, and be waiting for its next try. */
export async function awaitCortex({ isBackingOff }: { isBackingOff: boolean }): Promise<CortexContact | undefined> {
  try {
    const isDone = (output: OutputHealth): boolean => output.name !== CORTEX || whyNotSending(output) === undefined;
    return cortexContact(await awaitOutputs(isDone, isBackingOff ? LONGEST_WAIT_MS : FAILING_MS));
  } catch (error) {
    return { connected: false, reason: errorMessage(error) };
  }
}

/** The agent's outputs, once each is done or has had its time. One that reports an error gets only `failingMs`. */
export async function awaitOutputs(
  isDone: (output: OutputHealth) => boolean,
  failingMs: number = FAILING_MS,
): Promise<OutputHealth[]> {
  for (const started = performance.now(); ; await sleep(250)) {
    const { outputs } = await confirmAgent();
    const waited = performance.now() - started;
    const isOver = ({ trouble }: OutputHealth): boolean => waited > (trouble ? failingMs : LONGEST_WAIT_MS);
    if (outputs.every((output) => isDone(output) || isOver(output))) return outputs;
  }
}
