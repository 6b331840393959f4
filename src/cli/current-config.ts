import { UserError } from '../base/errors.ts';
import { VERSION } from '../base/version.ts';
import { kitFingerprint } from '../config/fingerprint.ts';
import { remoteNamed } from '../model/assignments.ts';
import type { Config } from '../model/config.ts';
import { readSavedConfig } from '../service/saved-config.ts';
import type { Context } from './context.ts';

/**
 * The config for a command that reads the state. While the kit is unchanged, the daemon's saved copy spares parsing
 * it; and when the kit is bad or hung, that copy is what the daemon runs on. When `--host` names a host that the daemon
 * collects from, this is the collector's config.
 */
export async function currentConfig(context: Context): Promise<Config> {
  const { kit, state } = context.folders;
  const { host } = context;
  const saved = readSavedConfig(state, host, (config) => host !== undefined && remoteNamed(config, host) !== undefined);
  try {
    const isCurrent =
      saved?.version === VERSION &&
      saved.request.kit === kit &&
      saved.fingerprint === kitFingerprint(kit, saved.config.probeDirs);
    if (isCurrent) return saved.config;
    const { requireConfig } = await import('./kit.ts');
    // A state folder that was copied from another machine is read under the name that `--host` gives it.
    const keepsHost = saved === undefined || saved.config.host === host;
    return requireConfig(keepsHost ? context : { ...context, host: saved.request.host });
  } catch (error) {
    if (saved === undefined || !(error instanceof UserError)) throw error;
    return saved.config;
  }
}
