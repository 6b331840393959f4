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
