/** zod's messages in fifty other languages would be half of its weight. */
const englishOnly = {
  name: 'english-only',
  setup(build) {
    build.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
  },
};

/** The log gives pino a stream of its own. pino's files and worker threads would only take the daemon's memory. */
const pinoWithoutDestinations = {
  name: 'pino-without-destinations',
  setup(build) {
    const namespace = 'left-out';
    build.onResolve({ filter: /^(sonic-boom|worker_threads|\.\/(lib\/)?transport)$/ }, ({ path, importer }) =>
      importer.includes('/node_modules/pino/') ? { path, namespace } : undefined,
    );
    build.onLoad({ filter: /./, namespace }, ({ path }) => ({
      contents: `module.exports = function () { throw new Error("pino is bundled without ${path}"); };`,
    }));
  },
};

/** The esbuild options that the product and the development programs share. */
export const bundleOptions = {
  plugins: [englishOnly, pinoWithoutDestinations],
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
