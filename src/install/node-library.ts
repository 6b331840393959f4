import { readFileSync } from 'node:fs';

/**
 * The shared library that holds Node itself, where the executable is only a stub, as in Debian's and conda's builds.
 * A copy of such a Node runs only where it finds that library.
 */
export function nodeLibrary(maps: string = readFileSync('/proc/self/maps', 'utf8')): string | undefined {
  return /\s(\/.*\/libnode\.so[.\d]*)$/m.exec(maps)?.[1];
}

export function nodeLibraryAdvice(library: string): string {
  return `A copy of this Node needs ${library}. The .deb and the portable folder bring a Node that stands alone.`;
}
