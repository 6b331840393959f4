import { EXIT, UserError } from '../../base/errors.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { FleetFile } from '../../config/fleet-file.ts';
import type { RemoteHost, SshSettings } from '../../model/ssh-address.ts';
import { converse, type Trouble } from './conversation.ts';
import { holdCommand, SILENCE_SECONDS } from './remote-command.ts';

const BEAT_MS = (SILENCE_SECONDS / 6) * SECOND;

export interface RolloutLock {
  /** False once the connection that holds it has broken. */
  isHeld: () => boolean;
  release: () => Promise<void>;
}

/**
 * Keeps other deploys of this fleet out, wherever they run. All take the lock on the same host: the first by name
 * that lets them in. If none does, it answers with what went wrong on each.
 */
export async function lockRollout({ hosts, ssh, parallel }: FleetFile): Promise<RolloutLock | Map<string, Trouble>> {
  const troubles = new Map<string, Trouble>();
  const waiting = [...hosts.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  // Once one host has failed, many may be down, and each would take its whole timeout.
  for (let count = 1; waiting.length > 0; count = parallel) {
    const asked = waiting.splice(0, count);
    const answers = await Promise.all(asked.map(async (host) => ({ host, taken: await hold(host, ssh) })));
    const locks = answers.flatMap(({ taken }) => ('release' in taken ? taken : []));
    const busy = answers.find(({ taken }) => 'outcome' in taken && taken.outcome === 'busy');
    const kept = busy === undefined ? locks.shift() : undefined;
    await Promise.all(locks.map(({ release }) => release()));
    if (busy !== undefined) {
      const problem = `another deploy is under way, and holds the lock on ${busy.host.name}`;
      throw new UserError(`${problem}; try again later`, EXIT.unavailable);
    }
    if (kept !== undefined) return kept;
    for (const { host, taken } of answers) if ('outcome' in taken) troubles.set(host.name, taken);
  }
  return troubles;
}

function hold(host: RemoteHost, settings: SshSettings): Promise<RolloutLock | Trouble> {
  return new Promise((resolve, reject) => {
    const hangUp = new AbortController();
    const patience = setTimeout(() => hangUp.abort(), settings.connectTimeoutMs + SILENCE_SECONDS * SECOND);
    let beat: NodeJS.Timeout | undefined;
    let isOpen = true;
    const onStart = (stdin: NodeJS.WritableStream): void => {
      beat = setInterval(() => stdin.write('.'), BEAT_MS);
    };
    const release = async (): Promise<void> => {
      hangUp.abort();
      await ended;
    };
    const request = { host, settings, command: holdCommand(), input: '.', hangUpMs: 5 * SECOND, onStart };
    const ended = converse({ ...request, signal: hangUp.signal }, (answer) => {
      clearTimeout(patience);
      if ('locked' in answer) resolve({ isHeld: () => isOpen, release });
    })
      .then(({ trouble }) => resolve(trouble), reject)
      .finally(() => {
        isOpen = false;
        clearTimeout(patience);
        clearInterval(beat);
      });
  });
}
