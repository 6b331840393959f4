import { rmdirSync } from 'node:fs';
import { DEFAULT_PATH } from './find-program.ts';
import { runProcess } from './process.ts';

const FORCE_TIMEOUT_MS = 30_000;

/** Removes a script's folder, whatever the script did to it. It never rejects. */
export async function removeFolder(folder: string): Promise<void> {
  try {
    rmdirSync(folder);
  } catch {
    const { rm } = await import('node:fs/promises');
    await rm(folder, { recursive: true, force: true }).catch(() => removeByForce(folder));
  }
}

/** These two cope with folders that have lost their permissions, and with trees deeper than a path can be long. */
async function removeByForce(folder: string): Promise<void> {
  await runProcess({
    argv: ['/bin/sh', '-c', '[ -L "$1" ] || chmod -R u+rwX "$1"; rm -rf "$1"', 'sh', folder],
    env: { PATH: process.env.PATH ?? DEFAULT_PATH },
    signal: AbortSignal.timeout(FORCE_TIMEOUT_MS),
    killAfterMs: 0,
    maxOutputBytes: 0,
  });
}
