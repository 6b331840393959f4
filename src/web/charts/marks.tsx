// Marks on a chart of one host: a band for each incident of its sample, and a line for each change to the host.
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type uPlot from 'uplot';
import { counted, MINUTE, SECOND } from '../../base/text/quantity.ts';
import type { Incident, Page, TimelineEntry } from '../../model/api/types.ts';
import { withSearch } from '../state/address.ts';
import { call } from '../state/api.ts';
import { useLive } from '../state/query.ts';
import type { Palette } from './palette.ts';
import { useChartPeriod } from './range.tsx';

const CHANGES = 'kit,deploy,reboot';
const PACE = { minIntervalMs: 15 * SECOND, maxIntervalMs: MINUTE };

export type Marks = { incidents: Incident[]; changes: TimelineEntry[]; isPartial: boolean };

const NONE: Page<never> = { items: [] };

/** `host` is undefined for a chart of several hosts, which has no marks. */
export function useMarks(host: string | undefined, probe: string, sample: string | undefined): Marks {
  const query = { host, probe, ...useChartPeriod() };
  const load = (): Promise<[Page<Incident>, Page<TimelineEntry>]> =>
    host === undefined
      ? Promise.resolve([NONE, NONE])
      : Promise.all([call('GET /incidents', query), call('GET /timeline', { ...query, kind: CHANGES })]);
  const { data } = useLive(withSearch('marks', query), load, PACE);
  return useMemo(() => {
    const [incidents = NONE, changes = NONE] = data ?? [];
    return {
      incidents: incidents.items.filter(({ name = sample }) => name === sample),
      changes: changes.items,
      isPartial: (incidents.next ?? changes.next) !== undefined,
    };
  }, [data, sample]);
}

/** The caller has clipped the canvas to the plot. */
export function drawMarks(plot: uPlot, { incidents, changes }: Marks, palette: Palette): void {
  const { ctx, bbox } = plot;
  const x = (time: number): number => plot.valToPos(time, 'x', true);
  for (const { status, started, duration_seconds: seconds } of incidents) {
    const left = x(Date.parse(started));
    const width = Math.max(2 * devicePixelRatio, x(Date.parse(started) + seconds * SECOND) - left);
    const colour = status === 'crit' || status === 'warn' ? palette[status] : palette.text;
    ctx.fillStyle = `${colour}1c`;
    ctx.fillRect(left, bbox.top, width, bbox.height);
    ctx.fillStyle = colour;
    ctx.fillRect(left, bbox.top, width, 3 * devicePixelRatio);
  }
  ctx.fillStyle = palette.text;
  for (const { time } of changes)
    ctx.fillRect(Math.round(x(Date.parse(time))), bbox.top, devicePixelRatio, bbox.height);
}

export function MarksLegend({ marks, host, probe }: { marks: Marks; host?: string; probe: string }): VNode {
  const { incidents, changes, isPartial } = marks;
  const period = useChartPeriod();
  return (
    <>
      {incidents.length > 0 && (
        <a href={withSearch('/incidents', { host, probe, ...period })}>
          {counted(incidents.length, 'incident')} shaded
        </a>
      )}
      {changes.length > 0 && (
        <a href={withSearch('/timeline', { host, kind: CHANGES, ...period })}>
          {counted(changes.length, 'kit change or reboot', 'kit changes or reboots')} marked
        </a>
      )}
      {isPartial && <span>older ones are not marked</span>}
    </>
  );
}
