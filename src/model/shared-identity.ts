import { MINUTE } from '../base/text/quantity.ts';

/** Two agents count as sharing a credential until they have not taken turns for this long. */
export const SHARED_IDENTITY_MS: number = 2 * MINUTE;

export const SHARED_IDENTITY: string =
  'two agents share this identity, as after cloning a machine; on the copy, stop the agent, give the host a name ' +
  'of its own, delete cortex-credential.json in its state folder, and start the agent';
