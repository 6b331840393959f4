import { createRequire } from 'node:module';
import type * as Koffi from 'koffi';

export interface Libc {
  koffi: typeof Koffi;
  library: ReturnType<typeof Koffi.load>;
}

let loaded: Libc | undefined | null = null;

/**
 * The C library, for the system calls that Node lacks. It is undefined where koffi cannot load, or when
 * PROBE_AGENT_NATIVE=off, so every caller has a way to do without it.
 */
export function libc(): Libc | undefined {
  if (loaded === null) loaded = process.env.PROBE_AGENT_NATIVE === 'off' ? undefined : load();
  return loaded;
}

function load(): Libc | undefined {
  try {
    const koffi: typeof Koffi = loadKoffi();
    // musl answers to this name too.
    return { koffi, library: koffi.load('libc.so.6') };
  } catch {
    return undefined;
  }
}

/** koffi's own wrapper loads many of Node's modules, which takes 1.5 MB. It is needed only to find another binary. */
function loadKoffi(): typeof Koffi {
  const require = createRequire(import.meta.url);
  try {
    const binary = `@koromix/koffi-linux-${process.arch}/linux_${process.arch}/koffi.node`;
    return createRequire(require.resolve('koffi'))(binary);
  } catch {
    return require('koffi');
  }
}
