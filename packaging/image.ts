// Lays out the container's program and kit below a folder, from a built dist/. The Dockerfile runs this.
import { rmSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { copyReadable } from '../src/admin/install/files.ts';
import { assembleProgram } from '../src/admin/install/program-folder.ts';
import { SERVICE_FOLDERS } from '../src/base/folders.ts';

const [root] = process.argv.slice(2);
if (root === undefined) throw new Error('Usage: image.ts FOLDER');

const program = join(root, 'usr/lib/probe-agent');
assembleProgram({ root: resolve('.'), node: process.execPath, arch: process.arch }, program);
// The base image has this Node already.
rmSync(join(program, 'bin/node'));
symlinkSync(process.execPath, join(program, 'bin/node'));
copyReadable('etc', join(root, SERVICE_FOLDERS.kit));
copyReadable('probes', join(root, SERVICE_FOLDERS.kit, 'probes'));
