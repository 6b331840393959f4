// Installs the locked dependencies when they are missing or out of date, so that each npm script works on a fresh clone.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const read = (path) => JSON.parse(readFileSync(new URL(path, root), 'utf8'));

function isInstalled(name, version) {
  try {
    return read(`node_modules/${name}/package.json`).version === version;
  } catch {
    return false;
  }
}

const { dependencies, devDependencies } = read('package.json');
const { packages } = read('package-lock.json');
const names = Object.keys({ ...dependencies, ...devDependencies });

if (!names.every((name) => isInstalled(name, packages[`node_modules/${name}`]?.version))) {
  const npm = spawnSync('npm', ['ci', '--include=dev', '--ignore-scripts', '--loglevel=warn'], {
    cwd: root,
    stdio: 'inherit',
  });
  process.exit(npm.status ?? 1);
}
