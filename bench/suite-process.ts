// Each suite runs in a process of its own, so that its crash, its heap and its children do not reach the next suite.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { bundledNode } from '../packaging/registry.ts';
import { MINUTE } from '../src/base/text/quantity.ts';
import type { Figure, Suite } from './figure.ts';

const TIME_LIMIT_MS = 15 * MINUTE;

/** The process groups of the suites that are running. */
const groups = new Set<number>();

/** Starts this program again, on the bundled Node. Gives no figures if the suite failed; it has then said why. */
export async function runInChild(suite: string): Promise<Figure[] | undefined> {
  const child = fork(process.argv[1], ['--child', suite], {
    execPath: bundledNode(),
    detached: true,
    // Standard output is kept for the figures.
    stdio: ['ignore', 2, 2, 'ipc'],
    serialization: 'advanced',
  });
  await once(child, 'spawn');
  const group = child.pid as number;
  groups.add(group);
  let figures: Figure[] | undefined;
  child.once('message', (message) => {
    figures = message as Figure[];
  });
  const limit = setTimeout(() => {
    console.error(`${suite} did not end within ${TIME_LIMIT_MS / MINUTE} minutes.`);
    stop(group);
  }, TIME_LIMIT_MS);
  await once(child, 'close');
  clearTimeout(limit);
  stop(group);
  return figures;
}

/** The child's side. */
export async function runHere(suite: string): Promise<void> {
  const { run }: { run: Suite } = await import(`./suites/${suite}.ts`);
  process.send?.(await run(), () => process.exit());
}

export function stopSuites(): void {
  for (const group of groups) stop(group);
}

function stop(group: number): void {
  groups.delete(group);
  try {
    process.kill(-group, 'SIGTERM');
  } catch {
    // The suite left no process behind.
  }
}
