// Bundles src/ into dist/. Each dynamic import becomes a chunk, so a command loads only the code that it uses.
import { chmodSync, rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { bundleOptions } from './bundle.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
await build({
  ...bundleOptions,
  entryPoints: { 'probe-agent': 'src/main.ts' },
  outdir: 'dist',
  // V8 keeps a loaded file's source in memory. Names stay, for readable stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
});
chmodSync('dist/probe-agent.js', 0o755);
