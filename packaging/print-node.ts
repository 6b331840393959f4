// Prints the path of the bundled Node for this machine, so that CI can run the tests on it.
import { bundledNode } from './registry.ts';

console.log(bundledNode());
