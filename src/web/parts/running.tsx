import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { Cell } from '../../model/api/types.ts';
import { Icon } from './icon.tsx';
import { Ago } from './time.tsx';

/** Says that a run is under way, or what it waits for. A silent host may have finished it long ago. */
export function Running({ cell: { running, stale } }: { cell: Cell }): VNode | null {
  if (running === undefined) return null;
  const isWaiting = running.state === 'waiting';
  const word = stale ? `Was ${running.state} at the last contact` : isWaiting ? 'Waiting' : 'Running';
  return (
    <span class="running">
      <Icon name={isWaiting ? 'clock' : 'run'} /> {word}, began <Ago time={running.since} />
      {running.reason && `: ${printable(running.reason)}`}
    </span>
  );
}
