// Loads the chunks of dist/, in place of Node's module loader. scripts/link.mjs gives them the form that this expects.
const { readFileSync } = require('node:fs');
const { pathToFileURL } = require('node:url');
const { compileFunction } = require('node:vm');

/** What Node exits with when a top-level `await` never settles. */
const NEVER_SETTLED = 13;

const meta = { url: pathToFileURL(__filename).href, filename: __filename };
const chunks = new Map();

/** Gives a chunk's exports, or a package's. A failure is not remembered: the next call may find a descriptor free. */
function load(name) {
  if (!name.startsWith('./')) return require(name);
  if (!chunks.has(name)) {
    const filename = __dirname + name.slice(1);
    const chunk = compileFunction(readFileSync(filename, 'utf8'), ['require', '__import', '__meta'], { filename });
    chunks.set(name, chunk(load, loadLater, meta));
  }
  return chunks.get(name);
}

/** Like `import()`, it lets the importing chunk finish first. */
function loadLater(name) {
  return Promise.resolve(name).then(load);
}

/** Runs an entry point's code. One that waits for something that can never come must not exit with 0. */
module.exports = async function run(main) {
  const neverSettled = () => {
    process.exitCode ||= NEVER_SETTLED;
  };
  process.once('beforeExit', neverSettled);
  await main(load, loadLater, meta);
  process.off('beforeExit', neverSettled);
};
