import { askProgram } from './programs.ts';

/** `bsize` is the best size of a transfer. Older versions of Node give no `frsize`. */
export interface BlockSizes {
  bsize: number;
  frsize?: number;
}

const MAX_REMEMBERED = 1000;

/** The unit of statfs's counts, as df takes it. The two sizes differ on virtiofs, FUSE and some network file systems. */
export function blockBytes({ bsize, frsize }: BlockSizes): number {
  return frsize || bsize;
}

/** Asks `stat` for the `frsize` of a mount, once. */
export class FragmentSizes {
  readonly #known = new Map<string, number>();

  /** Undefined if `stat` gives no answer in time. */
  async of(
    { device, path }: { device: string; path: string },
    bsize: number,
    withinMs: number,
  ): Promise<number | undefined> {
    const key = `${device} ${bsize} ${path}`;
    const known = this.#known.get(key);
    if (known !== undefined) return known;
    const signal = AbortSignal.timeout(Math.ceil(withinMs));
    const size = Number(await askProgram(['stat', '-f', '-c', '%S', '--', path], signal).catch(() => undefined));
    if (!(size > 0)) return undefined;
    if (this.#known.size >= MAX_REMEMBERED) this.#known.clear();
    this.#known.set(key, size);
    return size;
  }
}
