// Runs a development program that is written in TypeScript, which Node 20 cannot load by itself.
// Usage: node scripts/run-typescript.mjs FILE [ARGUMENT...]
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleOptions } from './bundle.mjs';

const [file, ...args] = process.argv.slice(2);
// One level below the top, like dist/, so that the program finds node_modules and the install's folders.
const outdir = mkdtempSync(fileURLToPath(new URL('../.build-', import.meta.url)));
try {
  await build({ ...bundleOptions, packages: 'external', entryPoints: { main: file }, outdir });
  const child = spawn(process.execPath, [`${outdir}/main.js`, ...args], { stdio: 'inherit' });
  // The program decides what a signal does, and this one stays to remove the folder.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => child.kill(signal));
  process.exitCode = (await once(child, 'exit'))[0] ?? 1;
} finally {
  rmSync(outdir, { recursive: true, force: true });
}
