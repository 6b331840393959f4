import { SECOND } from '../base/text/quantity.ts';

const GRACE_MS = 3 * SECOND;

/** Gives work that is under way a moment to end by itself, and then aborts it. */
export async function endGently(work: Promise<unknown> | undefined, controller: AbortController): Promise<void> {
  const timer = setTimeout(() => controller.abort(), GRACE_MS);
  await work;
  clearTimeout(timer);
}
