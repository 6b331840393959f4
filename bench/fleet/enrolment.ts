// Hosts that have joined before the run. A join takes several handshakes and flushes, and 10,000 would take minutes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../../src/model/agent-protocol.ts';
import { REGISTRATIONS_FOLDER } from '../../src/store/cortex/embedded/registration-files.ts';
import type { Registration } from '../../src/store/cortex/storage.ts';

export const credentialOf = (host: string): string => digest(`the credential of ${host}`);

export function registrationOf(host: string): Registration {
  return { state: 'active', joined: Date.now(), credential: digest(credentialOf(host)), collectsFor: [] };
}

export function enrol(state: string, hosts: string[]): void {
  const folder = join(state, REGISTRATIONS_FOLDER);
  mkdirSync(folder, { recursive: true });
  for (const host of hosts)
    writeFileSync(join(folder, `${host}.json`), JSON.stringify({ version: 1, ...registrationOf(host) }));
}
