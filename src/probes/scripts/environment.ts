import { join } from 'node:path';
import { DEFAULT_PATH } from '../../system/process/find-program.ts';
import { withOwnNode } from './module.ts';

export type Environment = Record<string, string>;

/** What a script is told about its run. */
export interface RunFacts {
  probe: string;
  host: string;
  runId: string;
  attempt: number;
  /** When the run started, in milliseconds since the epoch. */
  time: number;
  kit: string;
}

export interface ScriptFolders {
  temporary: string;
  state: string;
}

const INHERITED = /^(PATH|HOME|USER|LOGNAME|SHELL|TZ|TZDIR|LANG|LANGUAGE|LC_[A-Z]+|LOCPATH|SSL_CERT_(FILE|DIR))$/;
const PROXY = /^(https?|all|no)_proxy$/i;

/** The part of the agent's environment that scripts get. A proxy's URL with a password in it is a secret. */
export function inheritedVariables(agent: NodeJS.ProcessEnv): Environment {
  const passed = Object.entries(agent as Environment).filter(
    ([name, value]) => INHERITED.test(name) || (PROXY.test(name) && !value.includes('@')),
  );
  const PATH = withOwnNode(agent.PATH ?? DEFAULT_PATH);
  return { ...withoutLcAll(Object.fromEntries(passed)), PATH, LC_NUMERIC: 'C' };
}

/** `own` is the probe's `env:`, which may change anything but the facts of the run. */
export function scriptEnvironment(
  inherited: Environment,
  own: Environment,
  run: RunFacts,
  folders: ScriptFolders,
): Environment {
  const base = { ...inherited, TMPDIR: folders.temporary, ...own };
  return {
    ...(own.LC_ALL ? { ...withoutLcAll(base), LC_NUMERIC: own.LC_NUMERIC ?? 'C' } : base),
    PWD: run.kit,
    ...runVariables(run),
    PROBE_DATA_DIR: join(run.kit, 'data'),
    PROBE_STATE_DIR: folders.state,
  };
}

/** The facts of a run that mean the same on any host. */
export function runVariables(run: RunFacts): Environment {
  return {
    PROBE_NAME: run.probe,
    PROBE_HOST: run.host,
    PROBE_TIMESTAMP: new Date(run.time).toISOString(),
    PROBE_RUN_ID: run.runId,
    PROBE_ATTEMPT: String(run.attempt),
  };
}

/** LC_ALL would overrule LC_NUMERIC. As LANG, with no other LC_ variable left, it still sets all the rest. */
function withoutLcAll(env: Environment): Environment {
  if (!env.LC_ALL) return env;
  return { ...Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith('LC_'))), LANG: env.LC_ALL };
}
