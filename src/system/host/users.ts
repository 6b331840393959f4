import type { Host } from './host.ts';
import { askProgram } from './programs.ts';

/** The id of a user of the host, given by name or number. */
export async function findUid(host: Host, user: string, signal: AbortSignal): Promise<number | undefined> {
  if (/^\d+$/.test(user)) return Number(user);
  let entry = host
    .peek('etc/passwd')
    ?.split('\n')
    .find((line) => line.startsWith(`${user}:`));
  // Users of a directory service, and systemd's dynamic ones, are not in the file.
  if (host.root === '/') entry ??= await askProgram(['getent', 'passwd', '--', user], signal);
  const uid = entry?.split(':')[2];
  return uid ? Number(uid) : undefined;
}
