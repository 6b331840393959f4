import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import manifest from '../../../package.json' with { type: 'json' };
import { UserError } from '../../base/errors.ts';
import { copyReadable, writeReadable } from './files.ts';

export interface ProgramSource {
  /** A built checkout, an npm package or another program folder. */
  root: string;
  /** The Node executable to bring along. */
  node: string;
  /** That executable's processor, as `process.arch` names it. */
  arch: string;
  /** The folder of koffi's binary package for that processor, if npm has not installed it. */
  koffiBinary?: string;
}

/** The folders that package.json ships, and what a portable folder has besides. */
const OWN_PARTS = [...manifest.files, 'share', 'package.json', 'LICENSE', 'README.md'];

const LAUNCHER = `#!/bin/sh
# Runs probe-agent on the Node beside this file, also through a symlink.
self=$(readlink -f -- "$0") || exit
root=\${self%/*/*}
exec "$root/bin/node" "$root/dist/probe-agent.js" "$@"
`;

/** Fills `target` with all that the program needs. It then runs as bin/probe-agent, wherever the folder is moved. */
export function assembleProgram({ root, node, arch, koffiBinary }: ProgramSource, target: string): void {
  for (const part of OWN_PARTS.filter((name) => existsSync(join(root, name)))) {
    copyReadable(join(root, part), join(target, part));
  }
  copyReadable(node, join(target, 'bin/node'));
  writeReadable(join(target, 'bin/probe-agent'), LAUNCHER, 0o755);

  const copyPackage = (name: string, folder: string | undefined, parts: string[]): string => {
    if (folder === undefined) throw new UserError(`${root} lacks the package ${name}; run "npm install" there first`);
    const notices = readdirSync(folder).filter((file) => /^licen[cs]e/i.test(file));
    for (const part of ['package.json', ...notices, ...parts].filter((file) => existsSync(join(folder, file)))) {
      copyReadable(join(folder, part), join(target, 'node_modules', name, part));
    }
    return folder;
  };

  const sqliteParts = [
    'dist/index.cjs',
    'dist/index.mjs',
    `prebuilds/linux-${arch}`,
    'build/Release/phstr_sqlite.node',
  ];
  const sqlite = copyPackage('@photostructure/sqlite', findPackage('@photostructure/sqlite', root), sqliteParts);
  copyPackage('node-gyp-build', findPackage('node-gyp-build', sqlite), ['index.js', 'node-gyp-build.js']);

  // The agent runs without koffi where npm had no binary for it.
  const koffi = findPackage('koffi', root);
  const binary = `@koromix/koffi-linux-${arch}`;
  const binaryFolder = koffi && (koffiBinary ?? findPackage(binary, koffi));
  if (binaryFolder === undefined) return;
  copyPackage('koffi', koffi, ['index.cjs', 'src/koffi/index.cjs', 'src/koffi/src/static.cjs']);
  copyPackage(binary, binaryFolder, ['index.js', `linux_${arch}`, `musl_${arch}`]);
}

/** Looks where Node would, since npm may nest a package, hoist it or link to it. */
function findPackage(name: string, neededBy: string): string | undefined {
  const places = createRequire(join(neededBy, 'package.json')).resolve.paths(name) ?? [];
  const found = places.map((place) => join(place, name)).find((folder) => existsSync(join(folder, 'package.json')));
  return found === undefined ? undefined : realpathSync(found);
}
