/** zod's messages in fifty other languages would be half of its weight. */
const englishOnly = {
  name: 'english-only',
  setup(build) {
    build.onLoad({ filter: /\/zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: "export { default as en } from './en.js';",
    }));
  },
};

/** The esbuild options that the product and the development programs share. */
export const bundleOptions = {
  plugins: [englishOnly],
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
