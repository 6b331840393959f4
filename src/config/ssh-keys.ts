import { MINUTE, SECOND } from '../base/text/quantity.ts';
import type { OptionKinds } from '../model/option-kinds.ts';
import { ADDRESS_RULE, parseAddress } from '../model/ssh-address.ts';

// The types of these schemas are inferred, so that each key is written once.

export const MAX_HOSTS = 10_000;

/** `[user@]host[:port]`, which stays text. */
export function addressKind({ text }: OptionKinds): OptionKinds['text'] {
  return text.refine((written) => parseAddress(written) !== undefined, ADDRESS_RULE);
}

/** The keys that `ssh:` has both in fleet.yaml and in a probe. */
export function connectionKeys({ text, path, duration }: OptionKinds) {
  const parallel = text
    .refine((value) => /^[1-9]\d*$/.test(value) && Number(value) <= 256, 'must be a whole number from 1 to 256')
    .transform(Number);
  const timeout = duration.refine((ms) => ms >= SECOND && ms <= 10 * MINUTE, 'must be from 1s to 10m');
  return {
    parallel: parallel.nullish().describe('Connections at once.'),
    config: path.nullish().describe("An ssh config file, in place of the user's and the system's."),
    connect_timeout: timeout.nullish().describe('How long a host may take to answer.'),
  };
}

/** A probe's `ssh:`. */
export function probeSshSchema(kinds: OptionKinds) {
  const { z, list, text } = kinds;
  return z.strictObject({
    hosts: list(addressKind(kinds)).nullish().describe('Hosts, each as [user@]host[:port] or a name in fleet.yaml.'),
    groups: list(text).nullish().describe('Groups of fleet.yaml. "all" is every host there.'),
    ...connectionKeys(kinds),
  });
}
