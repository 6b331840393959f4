import { EXIT, UserError } from '../../base/errors.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { FleetFile } from '../../config/fleet-file.ts';
import type { RemoteHost, SshSettings } from '../../model/ssh-address.ts';
import { type HostError, sendRequest } from './client.ts';
import { LOCK_IDLE_SECONDS, rolloutLockCommand } from './remote-command.ts';

const KEEPALIVE_MS = (LOCK_IDLE_SECONDS / 6) * SECOND;

export interface RolloutLock {
  /** False once the connection that holds it has broken. */
  isHeld: () => boolean;
  release: () => Promise<void>;
}

/**
 * Keeps other deploys of this fleet out, wherever they run. All take the lock on the same host: the first by name
 * that they can log in to. If there is none, returns each host's error.
 */
export async function lockRollout({ hosts, ssh, parallel }: FleetFile): Promise<RolloutLock | Map<string, HostError>> {
  const errors = new Map<string, HostError>();
  const waiting = [...hosts.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  // Once one host has failed, many may be down, and each would take its whole timeout.
  for (let count = 1; waiting.length > 0; count = parallel) {
    const asked = waiting.splice(0, count);
    const replies = await Promise.all(asked.map(async (host) => ({ host, taken: await lockOnHost(host, ssh) })));
    const locks = replies.flatMap(({ taken }) => ('release' in taken ? taken : []));
    const busy = replies.find(({ taken }) => 'outcome' in taken && taken.outcome === 'busy');
    const kept = busy === undefined ? locks.shift() : undefined;
    await Promise.all(locks.map(({ release }) => release()));
    if (busy !== undefined) {
      const problem = `another deploy is under way, and holds the lock on ${busy.host.name}`;
      throw new UserError(`${problem}; try again later`, EXIT.unavailable);
    }
    if (kept !== undefined) return kept;
    for (const { host, taken } of replies) if ('outcome' in taken) errors.set(host.name, taken);
  }
  return errors;
}

function lockOnHost(host: RemoteHost, settings: SshSettings): Promise<RolloutLock | HostError> {
  return new Promise((resolve, reject) => {
    const hangUp = new AbortController();
    const lockTimer = setTimeout(() => hangUp.abort(), settings.connectTimeoutMs + LOCK_IDLE_SECONDS * SECOND);
    let keepalive: NodeJS.Timeout | undefined;
    let isOpen = true;
    const onStart = (stdin: NodeJS.WritableStream): void => {
      keepalive = setInterval(() => stdin.write('.'), KEEPALIVE_MS);
    };
    const release = async (): Promise<void> => {
      hangUp.abort();
      await ended;
    };
    const request = { host, settings, command: rolloutLockCommand(), input: '.', hangUpMs: 5 * SECOND, onStart };
    const ended = sendRequest({ ...request, signal: hangUp.signal }, (reply) => {
      clearTimeout(lockTimer);
      if ('locked' in reply) resolve({ isHeld: () => isOpen, release });
    })
      .then(({ error }) => resolve(error), reject)
      .finally(() => {
        isOpen = false;
        clearTimeout(lockTimer);
        clearInterval(keepalive);
      });
  });
}
