import type { ComponentChildren, VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { withSearch } from '../state/address.ts';
import { Refused } from '../state/errors.ts';
import { useSearch } from '../state/location.ts';
import type { Loaded } from '../state/query.ts';
import { Icon, type IconName } from './icon.tsx';
import { StatusMark } from './status.tsx';
import { Ago } from './time.tsx';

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

/** Says how old the data is that stays after a failed update. */
export function Outdated({ of: { data, error, time } }: { of: Loaded<unknown> }): VNode | null {
  if (data === undefined || error === undefined || time === undefined) return null;
  return (
    <p class="outdated">
      <Icon name="clock" /> Last updated <Ago time={time} />. {printable(error.message)}
    </p>
  );
}

/** Draws the data once it is there. A lost connection has its own banner, which gives the age of what stays. */
export function Await<Data>({
  of,
  children,
}: {
  of: Loaded<Data>;
  children: (data: Data) => ComponentChildren;
}): VNode {
  const { data, error } = of;
  return (
    <>
      {error instanceof Refused && <Outdated of={of} />}
      {data !== undefined ? (
        children(data)
      ) : error ? (
        <Notice>{printable(error.message)}</Notice>
      ) : (
        <p class="loading">Loading…</p>
      )}
    </>
  );
}
