import { formatValue } from '../../base/text/quantity.ts';
import type { Sample, Series } from '../../model/result.ts';

const MAX_LENGTH = 900;

/** The label values that tell a series from its siblings, such as `/var`. Empty without labels. */
export function subject({ labels }: Series): string {
  return labels === undefined ? '' : Object.values(labels).join(' ');
}

/** Samples as one line, such as `/: used_percent 12.5%, size_bytes 20GiB; /var: …`. */
export function summarise(samples: readonly Sample[]): string {
  let text = '';
  let group: string | undefined;
  let labels: Sample['labels'];
  let shown = 0;
  for (const sample of samples) {
    if (text.length > MAX_LENGTH) return `${text}; and ${samples.length - shown} more`;
    const next: string = group !== undefined && sample.labels === labels ? group : subject(sample);
    if (next === group) text += ', ';
    else text += `${shown === 0 ? '' : '; '}${next === '' ? '' : `${next}: `}`;
    text += `${sample.name} ${formatValue(sample.value, sample.unit)}`;
    group = next;
    labels = sample.labels;
    shown++;
  }
  return text;
}
