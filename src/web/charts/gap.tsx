import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { Cell, Chart } from '../../model/api/types.ts';
import { timeText } from '../parts/format.ts';
import { Empty } from '../parts/states.tsx';
import type { Loaded } from '../state/query.ts';

function whyEmpty(chart: Chart, cell?: Cell): string {
  if (cell === undefined) return 'No samples were stored in this range. Try a longer range.';
  if (cell.time === undefined) return 'The probe has not run yet.';
  if (cell.time < chart.since) return `The probe last ran on ${timeText(cell.time)}. Try a longer range.`;
  if (cell.time > chart.until)
    return 'The probe stored no samples in this range, or they are past the retention period.';
  if (cell.outcome === 'success') return 'Its runs gave a status and a message, but no numbers.';
  return `The last run ${cell.outcome === 'failure' ? 'failed' : 'was skipped'}: ${printable(cell.message)}`;
}

/** Shown in place of a chart, with the reason why there is none. */
export function ChartGap({ of: { data, error }, cell }: { of: Loaded<Chart>; cell?: Cell }): VNode {
  return (
    <div class="chart-gap">
      {error ? (
        <Empty icon="problems" title="The samples cannot be read">
          {printable(error.message)}
        </Empty>
      ) : data ? (
        <Empty icon="probes" title="No samples in this range">
          {whyEmpty(data, cell)}
        </Empty>
      ) : (
        <p class="loading">Loading…</p>
      )}
    </div>
  );
}
