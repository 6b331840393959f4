// An imported result is known by its run id: where a daemon puts a random number, it has a digest of its host and probe.
import { createHash } from 'node:crypto';
import type { Result } from '../../model/result.ts';
import { storeKey } from '../checkpoints.ts';

export function importOrigin(host: string, probe: string): string {
  return createHash('sha256').update(storeKey(host, probe)).digest('hex').slice(0, 8);
}

export function isImported({ host, probe, run_id, attempts, duration_ms }: Result): boolean {
  return duration_ms === 0 && attempts === 1 && run_id.slice(12, 20) === importOrigin(host, probe);
}
