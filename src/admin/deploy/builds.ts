import { closeSync, existsSync, mkdirSync, mkdtempSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { EXIT, UserError } from '../../base/errors.ts';
import { INSTALL_ROOT } from '../../base/folders.ts';
import { MINUTE, SECOND } from '../../base/text/quantity.ts';
import { VERSION } from '../../base/version.ts';
import { DEFAULT_PATH } from '../../system/process/find-program.ts';
import { runProcess } from '../../system/process/process.ts';
import { assembleProgram } from '../install/program-folder.ts';
import { readManifest, sha256 } from './manifest.ts';

/** A portable build that a host can be given. */
export interface Build {
  /** As `uname -m` names it. */
  machine: string;
  version: string;
  id: string;
  nodeBytes: number;
  /** Given with --program, so it may replace a newer version, or a build that differs only in its Node. */
  named: boolean;
  /** A gzipped tar of one folder. It is made when the first host needs it. */
  archive: () => Promise<Buffer>;
}

const ELF_MACHINES: Record<number, string> = { 62: 'x86_64', 183: 'aarch64' };

/** The given tarballs, then this program itself. Each host gets the first one that fits its processor. */
export async function availableBuilds(tarballs: string[], scratch: string): Promise<Build[]> {
  const builds: Build[] = [];
  for (const file of tarballs) builds.push(await readTarball(resolve(file), scratch));
  let packed: Promise<Buffer> | undefined;
  const archive = (): Promise<Buffer> => (packed ??= packOwn(scratch));
  const own = { machine: machineOf(process.execPath), version: VERSION, id: programId(INSTALL_ROOT), named: false };
  return [...builds, { ...own, nodeBytes: statSync(process.execPath).size, archive }];
}

/** A digest of a program folder's own code, which is the same for every processor and every Node. */
export function programId(root: string): string {
  // npm and the portable build set the execute bits differently.
  const files = (part: string): string[] =>
    [...readManifest(join(root, part))].map(([path, sum]) => `${part}/${path} ${sum.replace(/^script:/, 'file:')}`);
  return sha256(JSON.stringify(['dist', 'lib', 'systemd'].flatMap(files)));
}

/** The size identifies a Node without reading 100 MB, or running one built for another processor. */
export function nodeBytes(root: string): number {
  return statSync(join(root, 'bin/node'), { throwIfNoEntry: false })?.size ?? 0;
}

export function programVersion(root: string): string {
  return JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version;
}

async function readTarball(file: string, scratch: string): Promise<Build> {
  const root = mkdtempSync(join(scratch, 'build-'));
  const tarError = await tar('-xzf', file, '-C', root, '--strip-components=1', '--no-same-owner');
  const missing = ['bin/node', 'bin/probe-agent', 'package.json'].find((part) => !existsSync(join(root, part)));
  if (tarError !== undefined || missing !== undefined) {
    const problem = `${file} is not a portable build, such as probe-agent-${VERSION}-linux-arm64.tar.gz`;
    throw new UserError(`--program: ${problem}: ${tarError ?? `it has no ${missing}`}`, EXIT.usage);
  }
  const bytes = readFileSync(file);
  const machine = machineOf(join(root, 'bin/node'));
  const facts = { machine, version: programVersion(root), id: programId(root), nodeBytes: nodeBytes(root) };
  return { ...facts, named: true, archive: async () => bytes };
}

async function packOwn(scratch: string): Promise<Buffer> {
  const [folder, file] = [join(scratch, 'probe-agent'), join(scratch, 'probe-agent.tar.gz')];
  mkdirSync(folder);
  assembleProgram({ root: INSTALL_ROOT, node: process.execPath, arch: process.arch }, folder);
  const tarError = await tar('-cf', file, '--use-compress-program=gzip -1', '-C', scratch, 'probe-agent');
  if (tarError !== undefined) throw new UserError(`cannot pack the program: ${tarError}`);
  return readFileSync(file);
}

/** Returns tar's error message if it fails. */
async function tar(...args: string[]): Promise<string | undefined> {
  const { ending, stderr } = await runProcess({
    argv: ['tar', ...args],
    env: { PATH: process.env.PATH ?? DEFAULT_PATH },
    signal: AbortSignal.timeout(10 * MINUTE),
    killAfterMs: SECOND,
    maxOutputBytes: 0,
  });
  if (ending.kind === 'exited' && ending.code === 0) return undefined;
  return stderr.toString().trim().split('\n')[0] || `tar was ${ending.kind}`;
}

function machineOf(executable: string): string {
  const header = Buffer.alloc(20);
  const fd = openSync(executable, 'r');
  try {
    readSync(fd, header);
  } finally {
    closeSync(fd);
  }
  return ELF_MACHINES[header.readUInt16LE(18)] ?? 'unknown';
}
