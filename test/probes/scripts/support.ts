import { join } from 'node:path';
import type { Program } from '../../../src/model/config.ts';
import { runScript, type ScriptContext } from '../../../src/probes/scripts/run-script.ts';
import { type Files, scratch } from '../../support/scratch.ts';

type Options = { files?: Files; setting?: Partial<ScriptContext> } & Partial<Program>;

/** One attempt at a command, or at a script if the text starts with `#!`. */
export async function attempt(source: string | string[], { files, setting, ...program }: Options = {}) {
  const isScript = typeof source === 'string' && source.startsWith('#!');
  const kit = setting?.kit ?? scratch({ ...files, ...(isScript && { 'probe.sh': source }) });
  const logs: string[] = [];
  const traces: Record<string, string> = {};
  const result = await runScript(
    {
      kind: isScript ? 'script' : 'command',
      run: isScript ? [join(kit, 'probe.sh')] : source,
      format: 'auto',
      env: {},
      requires: [],
      diagnose: true,
      maxOutputBytes: 1 << 20,
      maxSamples: 10_000,
      ...program,
    },
    {
      probe: 'TEST',
      host: 'web1',
      runId: 'run-1',
      attempt: 2,
      time: Date.UTC(2026, 11, 21, 12),
      kit,
      timeoutMs: 30_000,
      killAfterMs: 1000,
      signal: new AbortController().signal,
      onLog: (level, message) => logs.push(`${level}: ${message}`),
      trace: (section, text) => {
        traces[section] = text;
      },
      ...setting,
    },
  );
  return { ...result, kit, logs, traces };
}
