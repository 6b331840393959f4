// Builds what the npm package ships. npm runs this before it packs, and when it installs from a Git URL.
//
// For a Git URL, npm first runs a second "npm install" in a temporary clone, to fetch the build's tools. In a global
// install that one is global too: it fetches nothing, and replaces the package's folder with a link to the clone.
// So this fetches the tools itself, and puts a folder back. The dependencies must not be unpacked into that folder
// meanwhile, which is why package.json bundles one: npm unpacks a package with a bundle before all the others.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, realpathSync, unlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const { npm_config_global_prefix: prefix = '', _PACOTE_NO_PREPARE_: inSecondInstall } = process.env;
const isClone = basename(process.cwd()).startsWith('git-clone');
// npm runs this once more when the second install is over.
if (isClone && inSecondInstall) process.exit();

const installed = join(prefix, 'lib/node_modules/probe-agent');
if (isClone && existsSync(installed) && realpathSync(installed) === process.cwd()) {
  unlinkSync(installed);
  mkdirSync(installed);
}

const env = { ...process.env, npm_config_global: 'false', npm_config_location: 'project', npm_config_dry_run: 'false' };
// "npm pack" prints the tarball's name, and nothing else must.
const run = (program, ...args) => execFileSync(program, args, { env, stdio: ['ignore', 2, 2] });
run('npm', 'run', '--silent', 'build');
run('node_modules/.bin/tsc', '--project', 'packaging/npm');
// The rest of dist/ is CommonJS.
writeFileSync('dist/types/package.json', '{ "type": "module" }\n');
