import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { withSearch } from '../state/address.ts';
import { usePeriod } from '../state/location.ts';
import { hostPath, probePath } from '../state/paths.ts';

/** This and `ProbeLink` keep the page's time range. */
export function HostLink({ host }: { host: string }): VNode {
  return (
    <a class="name" href={withSearch(hostPath(host), usePeriod())}>
      {printable(host)}
    </a>
  );
}

export function ProbeLink({ host, probe }: { host: string; probe: string }): VNode {
  return (
    <a class="name" href={withSearch(probePath(host, probe), usePeriod())}>
      {printable(probe)}
    </a>
  );
}

export function GroupLinks({ groups }: { groups: string[] }): VNode {
  return (
    <span class="tags">
      {groups.map((group) => (
        <a key={group} class="tag" href={withSearch('/hosts', { group })}>
          {printable(group)}
        </a>
      ))}
    </span>
  );
}

/** A kit's id is a hash, so its first characters are enough to identify it. */
export function KitId({ id }: { id: string }): VNode {
  return <code title={id}>{printable(id.slice(0, 12))}</code>;
}
