import { HOUR } from '../../base/text/quantity.ts';
import type { Filling } from '../../model/api/types.ts';
import { seriesKey } from '../../model/result.ts';
import { hoursLeft } from '../../probes/forecast/recorded.ts';
import type { FleetHost } from '../fleet.ts';
import { hasSample } from '../intake/packed-samples.ts';
import { iso } from '../iso-time.ts';
import type { ViewContext } from './context.ts';
import { isOutdated } from './hosts.ts';

/** The soonest first. Each agent forecasts its own disks, so this reads no history. */
export function fillingOf(context: ViewContext, hosts: FleetHost[], now: number): Filling[] {
  const filling: Filling[] = [];
  for (const host of hosts) {
    if (host.state === 'retired') continue;
    for (const [probe, { current }] of host.probes) {
      if (current === undefined || !hasSample(current, 'hours_until_full')) continue;
      const { samples = [] } = current;
      const forecasts = samples.filter(({ name }) => name === 'hours_until_full');
      const measured = Date.parse(current.time) - (host.skewMs ?? 0);
      const figures = samples.filter(({ name }) => name === 'used_percent' || name === 'available_bytes');
      const values = new Map(figures.map((sample) => [seriesKey(sample), sample.value]));
      for (const { labels, value } of forecasts) {
        const fullAt = iso(measured + value * HOUR) as string | undefined;
        if (fullAt === undefined) continue;
        filling.push({
          host: host.name,
          probe,
          labels,
          hours_until_full: Number(hoursLeft(value, measured, now).toPrecision(3)),
          full_at: fullAt,
          used_percent: values.get(seriesKey({ name: 'used_percent', labels })),
          available_bytes: values.get(seriesKey({ name: 'available_bytes', labels })),
          measured_at: iso(measured),
          stale: isOutdated(context, host, probe),
        });
      }
    }
  }
  return filling.sort((a, b) => Date.parse(a.full_at) - Date.parse(b.full_at));
}
