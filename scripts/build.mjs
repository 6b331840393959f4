// Bundles src/ into dist/. Each dynamic import becomes a chunk, so a command loads only the code that it uses.
import { chmodSync, copyFileSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { buildWeb } from './build-web.mjs';
import { bundleOptions } from './bundle.mjs';
import { bundledLicences } from './licences.mjs';
import { LOADER, linkChunk, linkEntryPoint } from './link.mjs';

/** These load users' ES modules, so they stay ES modules themselves. */
const MODULE_TASKS = ['task-module', 'task-strip-types'];

/** Keeps two modules out of every start that does not use them. */
const loadedOnUse = {
  name: 'loaded-on-use',
  setup(build) {
    const namespace = 'loaded-on-use';
    const standIns = {
      // Schedules are parsed synchronously, so this cannot be an `await import()`.
      'node-cron': "module.exports = require('./node-cron.js').default;",
      // commander needs it only for subcommands that are programs of their own.
      'node:child_process': "module.exports = { get spawn() { return require('child_process').spawn; } };",
    };
    build.onResolve({ filter: /^node-cron$/ }, ({ path, kind }) =>
      kind === 'require-call' ? { path, namespace } : null,
    );
    build.onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      importer.includes('/node_modules/commander/') ? { path, namespace } : null,
    );
    build.onResolve({ filter: /./, namespace }, ({ path }) => ({ path, external: true }));
    build.onLoad({ filter: /./, namespace }, ({ path }) => ({ contents: standIns[path] }));
  },
};

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
// dist/ stays flat, because src/base/folders.ts finds the install from the place of its code.
mkdirSync('dist');

// Each *.task.ts is a program of its own.
const tasks = readdirSync('src', { recursive: true })
  .filter((file) => file.endsWith('.task.ts'))
  .map((file) => ({ in: `src/${file}`, out: `task-${basename(file, '.task.ts')}` }));
const options = {
  ...bundleOptions,
  outdir: 'dist',
  metafile: true,
  // V8 keeps a loaded file's source in memory. Names stay, for readable stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
};
const metafiles = await Promise.all([
  buildLinked([
    { in: 'src/cli/main.ts', out: 'probe-agent' },
    ...tasks.filter(({ out }) => !MODULE_TASKS.includes(out)),
  ]),
  buildModules(tasks.filter(({ out }) => MODULE_TASKS.includes(out))),
  buildWeb(),
]);
writeFileSync('dist/licences.txt', bundledLicences(metafiles));
chmodSync('dist/probe-agent.js', 0o755);

async function buildLinked(entryPoints) {
  const { metafile, outputFiles } = await build({
    ...options,
    entryPoints: [...entryPoints, { in: createRequire(import.meta.url).resolve('node-cron'), out: 'node-cron' }],
    plugins: [...options.plugins, loadedOnUse],
    banner: {},
    write: false,
  });
  for (const { path, text } of outputFiles) {
    const isEntryPoint = entryPoints.some(({ out }) => out === basename(path, '.js'));
    writeFileSync(path, isEntryPoint ? linkEntryPoint(text) : linkChunk(text));
  }
  copyFileSync('scripts/chunk-loader.cjs', `dist/${LOADER}`);
  writeFileSync('dist/package.json', '{ "type": "commonjs" }\n');
  return metafile;
}

async function buildModules(entryPoints) {
  return (await build({ ...options, entryPoints, splitting: false, outExtension: { '.js': '.mjs' } })).metafile;
}
