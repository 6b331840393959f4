import { EXIT, UserError } from '../base/errors.ts';
import { loadKit } from '../config/load.ts';
import type { Config } from '../model/config.ts';
import { savedDiscovered } from '../service/saved-config.ts';
import type { Context } from './context.ts';

/** The config of the context's host. A bad kit ends the command. */
export function requireConfig({ folders, host, hostRoot }: Context, also?: string[]): Config {
  const loaded = loadKit({ kit: folders.kit, host, hostRoot, also, discovered: savedDiscovered(folders.state, host) });
  if (!loaded.ok) throw badKit(loaded.errors);
  return loaded.config;
}

export function badKit(errors: string[]): UserError {
  return new UserError(errors.join('\n'), EXIT.kit);
}
