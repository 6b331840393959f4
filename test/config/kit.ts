import { expect } from 'vitest';
import { loadKit } from '../../src/config/load.ts';
import { type Files, scratch } from '../support/scratch.ts';

export const SCRIPT = '#!/bin/sh\necho 1\n';

const kitOf = (files: Files | string) => scratch(typeof files === 'string' ? { 'default.yaml': files } : files);

/** Loads a folder that must be a good kit. */
export function loadGood(kit: string, host = 'web1') {
  const loaded = loadKit({ kit, host, hostRoot: '/' });
  if (!loaded.ok) throw new Error(loaded.errors.join('\n'));
  const probes = Object.fromEntries(loaded.config.probes.map((probe) => [probe.name, probe]));
  return { ...loaded, kit, probes };
}

export function loadBad(kit: string, host = 'web1') {
  const loaded = loadKit({ kit, host, hostRoot: '/' });
  expect(loaded.ok).toBe(false);
  return loaded.ok ? [] : loaded.errors;
}

/** A string is the kit's default.yaml. */
export const good = (files: Files | string, host?: string) => loadGood(kitOf(files), host);
export const errorsOf = (files: Files | string, host?: string) => loadBad(kitOf(files), host);
