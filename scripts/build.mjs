// Bundles src/ into dist/. Each dynamic import becomes a chunk, so a command loads only the code that it uses.
import { chmodSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildWeb } from './build-web.mjs';
import { bundleOptions } from './bundle.mjs';
import { bundledLicences } from './licences.mjs';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
// Each *.task.ts is a program of its own.
// dist/ stays flat, because src/base/folders.ts finds the install from its chunk's place.
const tasks = readdirSync('src', { recursive: true })
  .filter((file) => file.endsWith('.task.ts'))
  .map((file) => [`task-${basename(file, '.task.ts')}`, `src/${file}`]);
const { metafile } = await build({
  ...bundleOptions,
  entryPoints: { 'probe-agent': 'src/cli/main.ts', ...Object.fromEntries(tasks) },
  outdir: 'dist',
  metafile: true,
  // V8 keeps a loaded file's source in memory. Names stay, for readable stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
});
writeFileSync('dist/licences.txt', bundledLicences([metafile, await buildWeb()]));
chmodSync('dist/probe-agent.js', 0o755);
