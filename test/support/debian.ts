import { execFileSync } from 'node:child_process';

/** Installs those of the Debian packages that are missing. Tests and benchmarks start at the top of the checkout. */
export function needPackages(...packages: string[]) {
  execFileSync('scripts/debian-packages.sh', packages, { stdio: ['ignore', 'ignore', 'inherit'] });
}

/** Unpacks a Debian package into a folder, for one that would replace a package of this machine. */
export function unpackPackage(name: string, folder: string) {
  const script =
    'apt-get download -qq "$0" || { apt-get update -qq; apt-get download -qq "$0"; }; dpkg -x "$0"_*.deb .';
  execFileSync('sh', ['-ec', script, name], { cwd: folder, stdio: 'pipe' });
}
