import { OWN_NAMES } from '../../outputs/metrics/own.ts';

/** The samples of one probe on one host. */
export interface HostProbe {
  host: string;
  probe: string;
}

export type Summary = 'min' | 'max' | 'last';

/** The labels that `summaries` adds. No sample has one that starts with two underscores. */
export const NAME_LABEL = '__metric';
export const SUMMARY_LABEL = '__summary';

/** It leaves out series with `job` or `instance`: they are a scraper's copy of the same samples, at other times. */
export function selector({ host, probe }: HostProbe, names?: string[]): string {
  const name = names ? `=~${quoted(anyOf(names))}` : `!~${quoted(anyOf([...OWN_NAMES]))}`;
  return `{__name__${name},host=${quoted(host)},probe=${quoted(probe)},job="",instance=""}`;
}

/** Prometheus drops the name in these functions and then refuses series that look alike, so each name goes alone. */
export function summaries(subject: HostProbe, names: string[], kinds: Summary[], stepMs: number): string {
  const labelled = (inner: string, label: string, value: string): string =>
    `label_replace(${inner},"${label}",${quoted(value.replaceAll('$', '$$$$'))},"","")`;
  const part = (name: string, kind: Summary): string => {
    const summary = `${kind}_over_time(${selector(subject, [name])}[${stepMs}ms])`;
    return labelled(labelled(summary, NAME_LABEL, name), SUMMARY_LABEL, kind);
  };
  return names.flatMap((name) => kinds.map((kind) => part(name, kind))).join(' or ');
}

/** PromQL reads every escape that JSON writes. */
function quoted(text: string): string {
  return JSON.stringify(text);
}

function anyOf(names: string[]): string {
  return names.map((name) => name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')).join('|');
}
