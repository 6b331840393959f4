// Prints the path of the bundled Node for this machine, so that CI can run the tests on it.
import { join } from 'node:path';
import { ARCHES, fetchNode } from './registry.ts';

const arch = ARCHES.find((name) => name === process.arch);
if (arch === undefined) throw new Error(`No Node is bundled for ${process.arch}`);
console.log(join(fetchNode(arch), 'bin/node'));
