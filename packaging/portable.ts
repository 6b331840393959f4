import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { writeReadable } from '../src/admin/install/files.ts';
import { assembleProgram } from '../src/admin/install/program-folder.ts';
import { buildProgram } from '../src/cli/program.ts';
import type { Build } from './build.ts';
import { describeCommand } from './commands.ts';
import { bashCompletion, zshCompletion } from './completion.ts';
import { manPage } from './man-page.ts';
import { fetchKoffiBinary, fetchNode } from './registry.ts';

/** Makes the portable folder: the program, its Node, and a share/ that is laid out like /usr/share. */
export async function assemblePortable({ program, version, arch, date }: Build): Promise<void> {
  const node = fetchNode(arch);
  const source = { root: resolve('.'), node: join(node, 'bin/node'), arch, koffiBinary: fetchKoffiBinary(arch) };
  assembleProgram(source, program);
  // This Node runs on glibc only.
  execFileSync('find', [join(program, 'node_modules'), '-path', '*/node_modules/*musl*', '-delete']);
  // Its first line asks for a Node on the PATH. The way in is bin/probe-agent.
  chmodSync(join(program, 'dist/probe-agent.js'), 0o644);
  const commands = describeCommand(await buildProgram(() => true));
  const shared = {
    'man/man1/probe-agent.1': manPage(commands, version, date),
    'bash-completion/completions/probe-agent': bashCompletion(commands),
    'zsh/vendor-completions/_probe-agent': zshCompletion(commands),
    'doc/probe-agent/copyright': copyright(program, node),
  };
  for (const [path, text] of Object.entries(shared)) writeReadable(join(program, 'share', path), text);
}

export function writeTarball({ program, version, arch, date, fast }: Build, out: string): string {
  const file = join(out, `probe-agent-${version}-linux-${arch}.tar.gz`);
  execFileSync('tar', [
    '--create',
    `--file=${file}`,
    `--use-compress-program=gzip -n ${fast ? '-1' : '-9'}`,
    ...['--sort=name', '--owner=0', '--group=0', '--numeric-owner', `--mtime=${date.toISOString()}`],
    `--directory=${dirname(program)}`,
    basename(program),
  ]);
  return file;
}

/** Every licence in one file: the program's, those of what is in dist/, the native modules' and Node's. */
function copyright(program: string, node: string): string {
  const read = (...path: string[]): string => readFileSync(join(...path), 'utf8').trim();
  const modules = join(program, 'node_modules');
  const natives = readdirSync(modules, { recursive: true, encoding: 'utf8' })
    .filter((path) => /^licen[cs]e/i.test(basename(path)))
    .sort()
    .map((path) => `==== ${dirname(path)} ====\n\n${read(modules, path)}`);
  const parts = [read(program, 'LICENSE'), read(program, 'dist/licences.txt'), ...natives];
  return `${[...parts, `==== Node.js ====\n\n${read(node, 'LICENSE')}`].join('\n\n')}\n`;
}
