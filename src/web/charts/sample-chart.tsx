import type { VNode } from 'preact';
import type { Cell, Chart } from '../../model/api/types.ts';
import { Outdated } from '../parts/states.tsx';
import type { Loaded } from '../state/query.ts';
import { LineChart } from './chart.tsx';
import { ChartGap } from './gap.tsx';
import type { Newest } from './legend-rules.ts';
import { bySample } from './samples.ts';

type SampleChartProps = {
  of: Loaded<Chart>;
  probe: string;
  name: string;
  newest: Newest[];
  /** Explains an empty chart of one host. */
  cell?: Cell;
  byHost?: boolean;
};

/** One sample's chart, which stays when an update fails, or the reason why there is none. */
export function SampleChart({ of, name, cell, ...rest }: SampleChartProps): VNode {
  const series = of.data && bySample(of.data).get(name);
  if (of.data === undefined || series === undefined) return <ChartGap of={of} cell={cell} />;
  return (
    <>
      <LineChart chart={of.data} series={series} {...rest} />
      <Outdated of={of} />
    </>
  );
}
