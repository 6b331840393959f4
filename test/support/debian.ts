import { execFileSync } from 'node:child_process';

/** Installs those of the Debian packages that are missing. Tests and benchmarks start at the top of the checkout. */
export function needPackages(...packages: string[]) {
  execFileSync('scripts/debian-packages.sh', packages, { stdio: ['ignore', 'ignore', 'inherit'] });
}
