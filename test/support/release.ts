import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { needPackages } from './debian.ts';

const OUT = resolve('.cache/release');
// It only reads dist/, which other test files are running.
const PACKAGE = `[ "$1/SHA256SUMS" -nt dist/probe-agent.js ] ||
  node scripts/run-typescript.mjs packaging/main.ts --fast --arch ${process.arch} --out "$1"`;

/** The packages for this machine, made once for each build and shared by all test files. */
export async function release() {
  needPackages('rpm');
  await promisify(execFile)('flock', ['packaging', 'bash', '-c', PACKAGE, 'bash', OUT]);
  const ending = (end: string) => join(OUT, ...readdirSync(OUT).filter((name) => name.endsWith(end)));
  return { folder: OUT, deb: ending('.deb'), rpm: ending('.rpm'), tarball: ending('.tar.gz') };
}
