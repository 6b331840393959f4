import type { Arch } from './registry.ts';

/** What each form of one architecture is made from. */
export interface Build {
  /** The portable folder. */
  program: string;
  version: string;
  arch: Arch;
  /** The date of every file, so that the same commit gives the same bytes. */
  date: Date;
  /** Trades size for time. */
  fast: boolean;
}

/** To dpkg and rpm, it is a tilde that puts 1.0.0-rc.1 before 1.0.0. */
export function packageVersion({ version }: Build): string {
  return version.replaceAll('-', '~');
}
