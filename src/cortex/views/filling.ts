import { HOUR } from '../../base/text/quantity.ts';
import type { Filling } from '../../model/api/types.ts';
import { seriesKey } from '../../model/result.ts';
import type { FleetHost } from '../fleet.ts';
import { iso } from '../iso-time.ts';
import type { ViewContext } from './context.ts';
import { isOutdated } from './hosts.ts';

/** The soonest first. Each agent forecasts its own disks, so this reads no history. */
export function fillingOf(context: ViewContext, hosts: FleetHost[]): Filling[] {
  const filling: Filling[] = [];
  for (const host of hosts) {
    for (const [probe, { current }] of host.probes) {
      const samples = current?.samples ?? [];
      const forecasts = samples.filter(({ name }) => name === 'hours_until_full');
      if (current === undefined || forecasts.length === 0 || isOutdated(context, host, probe)) continue;
      const figures = samples.filter(({ name }) => name === 'used_percent' || name === 'available_bytes');
      const values = new Map(figures.map((sample) => [seriesKey(sample), sample.value]));
      for (const { labels, value } of forecasts) {
        const fullAt = iso(Date.parse(current.time) + value * HOUR) as string | undefined;
        if (fullAt === undefined) continue;
        filling.push({
          host: host.name,
          probe,
          labels,
          hours_until_full: value,
          full_at: fullAt,
          used_percent: values.get(seriesKey({ name: 'used_percent', labels })),
          available_bytes: values.get(seriesKey({ name: 'available_bytes', labels })),
        });
      }
    }
  }
  return filling.sort((a, b) => a.hours_until_full - b.hours_until_full);
}
