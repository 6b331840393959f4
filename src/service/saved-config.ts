import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeAtomically } from '../base/files/atomic-write.ts';
import { VERSION } from '../base/version.ts';
import type { KitRequest } from '../config/load.ts';
import type { Config } from '../model/config.ts';
import type { Discovered } from '../model/discovered.ts';

const FILE = 'last-good-config.json';
/** A field that Config gains must be optional, or this number must rise and bring a migration. */
const FORMAT = 1;

export interface SavedConfig {
  format: number;
  /** The version of the program that loaded it. */
  version: string;
  request: KitRequest;
  /** The kit's fingerprint when it was loaded. */
  fingerprint: string;
  config: Config;
}

export function savedConfig(request: KitRequest, fingerprint: string, config: Config): SavedConfig {
  return { format: FORMAT, version: VERSION, request, fingerprint, config };
}

export function hasSavedConfig(stateDir: string): boolean {
  return existsSync(join(stateDir, FILE));
}

export function saveConfig(stateDir: string, saved: SavedConfig): void {
  writeAtomically(join(stateDir, FILE), JSON.stringify(saved));
}

/** What the daemon has discovered, if this user may read its state. */
export function savedDiscovered(stateDir: string, host: string | undefined): Discovered[] | undefined {
  return readSavedConfig(stateDir, host)?.config.discovered;
}

/** Drops a discovered probe while no daemon runs. */
export function forgetSaved(stateDir: string, host: string | undefined, name: string): void {
  const saved = readSavedConfig(stateDir, host);
  if (saved === undefined) return;
  const discovered = saved.config.discovered?.filter((probe) => probe.name !== name);
  // Without its fingerprint, commands load the kit again.
  saveConfig(stateDir, { ...saved, fingerprint: '', config: { ...saved.config, discovered } });
}

/** The last config that the daemon ran on, unless it was another host's or cannot be read. `also` may accept more. */
export function readSavedConfig(
  stateDir: string,
  host: string | undefined,
  also?: (config: Config) => boolean,
): SavedConfig | undefined {
  try {
    const saved: SavedConfig = JSON.parse(readFileSync(join(stateDir, FILE), 'utf8'));
    const isWhole = saved.format === FORMAT && Array.isArray(saved.config.probes);
    const isThisHost = host === saved.request.host || host === saved.config.host;
    return isWhole && (isThisHost || also?.(saved.config)) ? saved : undefined;
  } catch {
    return undefined;
  }
}
