import type { ComponentChildren, VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { withSearch } from '../state/address.ts';
import { Refused } from '../state/errors.ts';
import { useSearch } from '../state/location.ts';
import type { Loaded } from '../state/query.ts';
import { Icon, type IconName } from './icon.tsx';
import { StatusMark } from './status.tsx';

export function Empty({
  icon,
  title,
  children,
}: {
  icon: IconName;
  title: string;
  children?: ComponentChildren;
}): VNode {
  return (
    <div class="empty">
      <Icon name={icon} />
      <p class="empty-title">{title}</p>
      {children && <p>{children}</p>}
    </div>
  );
}

export function NoMatch(): VNode {
  const { since, until, from, to, sort } = useSearch();
  return (
    <Empty icon="search" title="Nothing matches">
      <a href={withSearch(location.pathname, { since, until, from, to, sort })}>Clear the filters</a>
    </Empty>
  );
}

export function Notice({ children }: { children: ComponentChildren }): VNode {
  return (
    <p class="notice" role="alert">
      <StatusMark status="warn" />
      <span>{children}</span>
    </p>
  );
}

/** Draws the data once it is there. A lost connection has its own banner, so old data then stays without remark. */
export function Await<Data>({
  of,
  children,
}: {
  of: Loaded<Data>;
  children: (data: Data) => ComponentChildren;
}): VNode {
  const { data, error } = of;
  const isTold = error instanceof Refused || (error !== undefined && data === undefined);
  return (
    <>
      {isTold && <Notice>{printable(error.message)}</Notice>}
      {data !== undefined && children(data)}
      {data === undefined && error === undefined && <p class="loading">Loading…</p>}
    </>
  );
}
