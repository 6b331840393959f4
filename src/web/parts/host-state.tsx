import type { VNode } from 'preact';
import type { HostSummary } from '../../model/api/types.ts';

/** Says what is unusual about a host, if anything. */
export function HostState({ host: { state, silent } }: { host: HostSummary }): VNode | null {
  if (state !== 'active') return <span class="tag">{state}</span>;
  return silent ? <span class="tag">silent</span> : null;
}

export function isUnwatched({ state, unwatched }: HostSummary): boolean {
  return state === 'retired' || unwatched === true;
}
