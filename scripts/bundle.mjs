import { readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCE = fileURLToPath(new URL('../src/', import.meta.url));

/** zod's messages in fifty other languages would be half of its weight. */
const englishOnly = {
  name: 'english-only',
  setup(build) {
    build.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
  },
};

/** Sends each `await import()` of our own code through src/base/load-code.ts, which says why. */
const guardedImports = {
  name: 'guarded-imports',
  setup(build) {
    build.onLoad({ filter: /\/src\/.*\.ts$/ }, ({ path }) => {
      if (!path.startsWith(SOURCE)) return undefined;
      const text = readFileSync(path, 'utf8');
      const guarded = text.replace(/\bawait (import\('(\.[^']+)'\))/g, (_, call, file) => {
        return `await __loadCode(${JSON.stringify(relative(SOURCE, resolve(dirname(path), file)))}, () => ${call})`;
      });
      if (guarded === text) return undefined;
      const guard = `import { loadCode as __loadCode } from ${JSON.stringify(`${SOURCE}base/load-code.ts`)};`;
      return { contents: `${guarded}\n${guard}`, loader: 'ts' };
    });
  },
};

/** The esbuild options that the product and the development programs share. */
export const bundleOptions = {
  plugins: [englishOnly, guardedImports],
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  splitting: true,
  logLevel: 'warning',
  // These two load native code from their own folders.
  external: ['koffi', '@photostructure/sqlite'],
  // node-cron reads this as it loads, and an ES module lacks it.
  define: { __filename: 'import.meta.filename' },
  // Bundled CommonJS packages call require() for Node's own modules.
  banner: {
    js: "import{createRequire as __require_from}from'node:module';const require=__require_from(import.meta.url);",
  },
};
