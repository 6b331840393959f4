import type { VNode } from 'preact';
import { cellText, STATUS_LABELS } from '../../model/api/labels.ts';
import type { Cell, Counts } from '../../model/api/types.ts';
import type { Status } from '../../model/result.ts';
import { Icon } from './icon.tsx';

export const WORST_FIRST: Status[] = ['crit', 'unknown', 'warn', 'ok'];

/** An outline and a sign for each status, so that none depends on its colour. */
const SHAPES: Record<Status, [outline: string, sign: string]> = {
  ok: ['M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13Z', 'm5.2 8.2 2 2 3.7-4.2'],
  warn: ['M8 1.6 15 14H1Z', 'M8 6v3.4M8 11.8v.1'],
  unknown: ['M8 .8 15.2 8 8 15.2.8 8Z', 'M6.3 6.4c.3-2 3.5-1.9 3.5 0C9.8 7.7 8 7.6 8 9M8 11.3v.1'],
  crit: ['M5.2 1.3h5.6l3.9 3.9v5.6l-3.9 3.9H5.2l-3.9-3.9V5.2Z', 'm5.6 5.6 4.8 4.8M10.4 5.6l-4.8 4.8'],
};

export function StatusMark({ status }: { status: Status }): VNode {
  const [outline, sign] = SHAPES[status];
  return (
    <svg class={`mark ${status}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={outline} />
      <path d={sign} />
    </svg>
  );
}

export function StatusLabel({ status, text }: { status: Status; text?: string }): VNode {
  return (
    <span class={`status ${status}`}>
      <StatusMark status={status} />
      {text ?? STATUS_LABELS[status]}
    </span>
  );
}

/** Whether the cell has no current status to show. */
export function isWaiting({ time, stale, owed, status }: Cell): boolean {
  return stale || time === undefined || (owed && status === 'ok');
}

export function CellLabel({ cell }: { cell: Cell }): VNode {
  if (!isWaiting(cell)) return <StatusLabel status={cell.status} text={cellText(cell)} />;
  return (
    <span class="status waiting">
      <Icon name="clock" />
      {cellText(cell)}
    </span>
  );
}

export function StatusCounts({ counts }: { counts: Counts }): VNode {
  return (
    <span class="tally">
      {WORST_FIRST.filter((status) => counts[status] > 0).map((status) => (
        <StatusLabel key={status} status={status} text={`${counts[status]} ${STATUS_LABELS[status]}`} />
      ))}
    </span>
  );
}

/** Decoration beside a `StatusCounts`. */
export function ShareBar({ counts }: { counts: Counts }): VNode {
  return (
    <span class="share" aria-hidden="true">
      {WORST_FIRST.filter((status) => counts[status] > 0).map((status) => (
        <span key={status} class={status} style={{ flexGrow: counts[status] }} />
      ))}
    </span>
  );
}

export function total(counts: Counts): number {
  return counts.ok + counts.warn + counts.unknown + counts.crit;
}
