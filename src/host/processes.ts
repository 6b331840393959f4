import { readdirSync } from 'node:fs';
import { type Host, isUnavailable, Lacking } from './host.ts';

export function listPids(host: Host): string[] {
  let pids: string[] = [];
  try {
    pids = readdirSync(host.path('proc')).filter((name) => name.charCodeAt(0) <= 0x39 && /^\d+$/.test(name));
  } catch (error) {
    if (!isUnavailable(error)) throw error;
  }
  if (pids.length === 0) throw new Lacking(`${host.path('proc')} lists no processes`);
  return pids;
}
