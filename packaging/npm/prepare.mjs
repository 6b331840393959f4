// Builds what the npm package ships. npm runs this before it packs, and when it installs from a Git URL.
import { execFileSync } from 'node:child_process';

// In a global install from Git, npm hands its own "global" down, and the build's tools would not land here.
const env = { ...process.env, npm_config_global: 'false', npm_config_location: 'project', npm_config_dry_run: 'false' };
// "npm pack" prints the tarball's name, and nothing else must.
const run = (program, ...args) => execFileSync(program, args, { env, stdio: ['ignore', 2, 2] });

run('npm', 'run', '--silent', 'build');
run('node_modules/.bin/tsc', '--project', 'packaging/npm');
