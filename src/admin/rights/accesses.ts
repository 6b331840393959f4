// What a probe's settings show that it will open or run.
import { dirname, join } from 'node:path';
import { hasWildcard } from '../../base/text/wildcard.ts';
import type { Probe, Program } from '../../model/config.ts';
import { ENGINE_SOCKETS } from '../../probes/builtins/services/containers.ts';
import { expand } from '../../probes/discovery/files.ts';
import { namedPrograms } from '../../probes/jobs/named-programs.ts';
import { readHead } from '../../probes/scripts/interpreter.ts';
import { ownHost } from '../../system/host/host.ts';
import { DEFAULT_PATH, findProgram, isFile } from '../../system/process/find-program.ts';

export interface Access {
  path: string;
  /** To `find` a file is to pass the folders above it. */
  verb: 'find' | 'read' | 'run' | 'open';
  /** The probe may work without it, as when a command only names the file. */
  isUncertain?: true;
}

const MAX_FITTING = 200;
const JOURNALS = ['/var/log/journal', '/run/log/journal'];

export function accessesOf({ source }: Probe, kit: string, machineId: string): Access[] {
  if (source.kind === 'broken') return [];
  if (source.kind !== 'builtin') return source.ssh ? [] : ofProgram(source, kit);
  const options = (source.options ?? {}) as Record<string, unknown>;
  const paths = (key: string): string[] => [options[key]].flat().filter((value) => typeof value === 'string');
  const sockets = source.type === 'CONTAINERS' && !options.socket ? ENGINE_SOCKETS : paths('socket');
  const journals = source.type === 'LOG' && options.unit ? JOURNALS : [];
  return [
    ...(source.type === 'FILE' ? paths('path').flatMap((path) => ofPattern(path, 'find')) : []),
    ...[...paths('file'), ...paths('ca_file')].flatMap((path) => ofPattern(path, 'read')),
    ...journals.map((folder): Access => ({ path: join(folder, machineId, 'system.journal'), verb: 'read' })),
    ...sockets.map((path): Access => ({ path, verb: 'open' })),
    ...secretsIn(Object.values(options)),
  ].filter(({ path }) => path.startsWith('/'));
}

/** A wildcard needs the listing of the folder that it is in, and then the files that fit it now. */
function ofPattern(path: string, verb: Access['verb']): Access[] {
  if (!hasWildcard(path)) return [{ path, verb }];
  const fitting = verb === 'read' && path.startsWith('/') ? expand(ownHost(), path).slice(0, MAX_FITTING) : [];
  return [fixedFolder(path), ...fitting.filter((file) => isFile(file))].map((each) => ({ path: each, verb: 'read' }));
}

function fixedFolder(pattern: string): string {
  return hasWildcard(pattern) ? fixedFolder(dirname(pattern)) : pattern;
}

function ofProgram({ run, shell = '/bin/sh', env, cwd, requires }: Program, kit: string): Access[] {
  const path = typeof env.PATH === 'string' ? env.PATH : DEFAULT_PATH;
  const folder = cwd?.startsWith('~') ? undefined : (cwd ?? kit);
  const words = typeof run === 'string' ? [shell, '-c', run] : run;
  const programs = [
    ...namedPrograms(words, { path, home: '/nonexistent', cwd: folder }),
    ...requires.flatMap((name) => findProgram(name, path, folder).file ?? []),
  ];
  // A file that is given to an interpreter need not be executable, and one with a #! line must be readable too.
  const ofFile = (file: string): Access[] => {
    if (!isFile(file) || findProgram(file).problem !== undefined) return [{ path: file, verb: 'read' }];
    const isScript = readHead(file, 2) === '#!';
    return [{ path: file, verb: 'run' }, ...(isScript ? [{ path: file, verb: 'read' } as const] : [])];
  };
  const named = [run].flat().flatMap((text) => text.match(/(?<=^|[\s='"<])(?<!>\s*['"]?)\/[\w.][\w./@:+*-]*/g) ?? []);
  return [
    ...(cwd?.startsWith('/') ? [{ path: `${cwd}/.`, verb: 'find' } as const] : []),
    ...programs.flatMap(ofFile),
    ...secretsIn(Object.values(env)),
    ...named
      .filter((file) => !programs.includes(file))
      .flatMap((file) => ofPattern(file, 'read'))
      .map((access): Access => ({ ...access, isUncertain: true })),
  ];
}

function secretsIn(values: unknown[]): Access[] {
  return values.flatMap((value): Access[] => {
    if (typeof value !== 'object' || value === null) return [];
    const isSecret = 'file' in value && typeof value.file === 'string' && Object.keys(value).length === 1;
    return isSecret ? [{ path: String(value.file), verb: 'read' }] : secretsIn(Object.values(value));
  });
}
