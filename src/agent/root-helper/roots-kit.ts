import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../../base/files/atomic-write.ts';
import { MINUTE } from '../../base/text/quantity.ts';
import { kitFingerprint } from '../../config/fingerprint.ts';
import { fullHostName } from '../../config/host-name.ts';
import type { readKit } from '../../config/kit.task.ts';
import type { Config } from '../../model/config.ts';
import { type Discovered, isDiscoverable } from '../../model/discovered.ts';
import { HELPER_FOLDER } from '../../model/run-units.ts';
import { Refusal, requireRootsKit } from '../../probes/jobs/trust.ts';
import { type Account, withRightsOf } from '../../system/host/accounts.ts';
import { ownHost } from '../../system/host/host.ts';
import { runTask } from '../../system/process/task.ts';

const FILE = join(HELPER_FOLDER, 'last-good-config.json');

interface Saved {
  format: 1;
  /** Of the kit, the host's name and this program. */
  fingerprint: string;
  config: Config;
}

/**
 * The config as root reads it. Root keeps a last good config of its own, which saves parsing an unchanged kit for each
 * run, and keeps jobs running while the kit has an error. `name` is the probe that is asked for.
 */
export async function loadRootsKit(
  kit: string,
  name: string,
  agent: Account,
): Promise<{ config: Config; isLastGood: boolean }> {
  requireRootsKit(kit);
  const saved = readSaved();
  const probeDirs = saved?.config.probeDirs ?? [join(kit, 'probes')];
  const reader = `${fullHostName('/')} ${statSync(import.meta.filename).ctimeMs}`;
  const earlier = saved?.config.discovered;
  const discovered = isDiscoverable(name) ? await discoverAsRoot(earlier ?? [], agent) : earlier;
  const isSame = earlier === undefined || JSON.stringify(discovered) === JSON.stringify(earlier);
  if (isSame && saved?.fingerprint === `${reader} ${kitFingerprint(kit, probeDirs)}`)
    return { config: saved.config, isLastGood: false };

  const request = { kit, hostRoot: '/', probeDirs, discovered };
  const { loaded, fingerprint } = await runTask<typeof readKit>('kit', request, {
    signal: AbortSignal.timeout(MINUTE),
  });
  if (!loaded.ok) {
    if (saved === undefined) throw new Refusal(`the kit has an error: ${loaded.errors[0]}`);
    return { config: saved.config, isLastGood: true };
  }
  try {
    const fresh: Saved = { format: 1, fingerprint: `${reader} ${fingerprint}`, config: loaded.config };
    writeAtomically(FILE, JSON.stringify(fresh));
  } catch {
    // The disk is full, or another helper is writing the same. The next run loads the kit again.
  }
  return { config: loaded.config, isLastGood: false };
}

/**
 * Root does not believe the agent's list, and makes its own. It reads only what the agent could, so that both find the
 * same, and it connects to nothing.
 */
async function discoverAsRoot(earlier: Discovered[], agent: Account): Promise<Discovered[]> {
  const { surveyHost } = await import('../../probes/discovery/survey.ts');
  const { reconcile } = await import('../../probes/discovery/reconcile.ts');
  const survey = withRightsOf(agent, () => surveyHost(ownHost(), earlier));
  return (await reconcile(earlier, survey, async (probe) => probe, Date.now())).probes;
}

function readSaved(): Saved | undefined {
  try {
    const saved: Saved = JSON.parse(readFileSync(FILE, 'utf8'));
    return saved.format === 1 ? saved : undefined;
  } catch {
    return undefined;
  }
}
