import { existsSync, readFileSync } from 'node:fs';

/** Missing in the chroot of an image that is being built. */
const MAPS = '/proc/self/maps';

/**
 * The shared library that holds Node itself, where the executable is only a stub, as in Debian's and conda's builds.
 * A copy of such a Node runs only where it finds that library.
 */
export function nodeLibrary(maps: string = existsSync(MAPS) ? readFileSync(MAPS, 'utf8') : ''): string | undefined {
  return /\s(\/.*\/libnode\.so[.\d]*)$/m.exec(maps)?.[1];
}

export function nodeLibraryAdvice(library: string): string {
  return `A copy of this Node needs ${library}. The .deb and the portable folder include a self-contained Node.`;
}
