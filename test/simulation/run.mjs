// Builds the simulation from src/, with stand-ins for the outside world, and runs it. See CONTRIBUTING.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build } from 'esbuild';
import { bundleOptions } from '../../scripts/bundle.mjs';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** For each file in src/: the file in world/ that replaces some of its functions. The original is exported as realNAME. */
const STAND_INS = {
  'probes/scripts/run-script.ts': ['scripts.ts', 'runScript'],
  'base/files/atomic-write.ts': ['disk.ts', 'writeAtomically'],
  'system/net/http.ts': ['network.ts', 'httpRequest'],
  'cortex/server/server.ts': ['network.ts', 'createServer', 'listen'],
  'cortex/api/serve.ts': ['network.ts', 'serveApi'],
  'system/process/leftovers.ts': ['host.ts', 'endLeftovers'],
  'agent/output-retention.ts': ['host.ts', 'pruneJobFiles'],
  'service/control.ts': ['host.ts', 'hasControlSocket'],
  'config/schema.ts': ['host.ts', 'settingsSchema'],
};

/** What `--without` takes out, to show that the simulation can fail: a file, a piece of its text, and what replaces it. */
const FIXES = {
  // A series that a run could not measure counts as recovered.
  'kept-series': ['probes/runner/debounce.ts', /const isKept = .*;/, 'const isKept = false;'],
  // Whether a period is done is worked out from the last success, which a wrong clock overwrites.
  'recorded-periods': ['store/probe-state.ts', /if \(period === undefined\) return history;/, 'return history;'],
};

const { without } = parseArgs({ options: { without: { type: 'string' } }, strict: false }).values;
if (without !== undefined && !Object.hasOwn(FIXES, without)) {
  console.error(`--without takes one of ${Object.keys(FIXES).join(', ')}`);
  process.exit(64);
}

function edited(file, text) {
  const replace = (pattern, replacement) => {
    if (!pattern.test(text)) throw new Error(`src/${file} no longer has ${pattern}; update test/simulation/run.mjs`);
    text = text.replace(pattern, replacement);
  };
  if (FIXES[without]?.[0] === file) replace(...FIXES[without].slice(1));
  const [standIn, ...names] = STAND_INS[file] ?? [];
  for (const name of names) {
    replace(new RegExp(`^(export (?:async )?function )(${name}\\b)`, 'm'), '$1real$2');
    text += `import { ${name} } from ${JSON.stringify(here(`world/${standIn}`))}; export { ${name} };`;
  }
  return text;
}

const standIns = {
  name: 'stand-ins',
  setup(builder) {
    builder.onLoad({ filter: /\/src\/.*\.ts$/ }, ({ path }) => {
      const file = relative(here('../../src'), path);
      if (!(file in STAND_INS) && FIXES[without]?.[0] !== file) return undefined;
      return { contents: edited(file, readFileSync(path, 'utf8')), loader: 'ts' };
    });
  },
};

// One level below the top, like dist/. It is one file, since loading a chunk would take real time.
const outdir = mkdtempSync(here('../../.build-'));
try {
  const entryPoints = { main: here('main.ts') };
  await build({ ...bundleOptions, plugins: [standIns], splitting: false, packages: 'external', entryPoints, outdir });
  const args = ['--expose-gc', '--single-threaded-gc', `${outdir}/main.js`, ...process.argv.slice(2)];
  const child = spawn(process.execPath, [...process.execArgv, ...args], { stdio: 'inherit' });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  process.exitCode = (await once(child, 'exit'))[0] ?? 1;
} finally {
  rmSync(outdir, { recursive: true, force: true });
}
