import type { VNode } from 'preact';

const PATHS = {
  problems: 'M8 2.2 14.3 13.3H1.7ZM8 6.5v3M8 11.4v.1',
  hosts: 'M2.5 2.5h4.5v4.5h-4.5ZM9 2.5h4.5v4.5H9ZM2.5 9h4.5v4.5h-4.5ZM9 9h4.5v4.5H9Z',
  probes: 'M1.5 8.5h3l2-5 3 9 2-4h3',
  incidents: 'M9 1.8 3.5 9h4L7 14.2 12.5 7h-4Z',
  availability: 'M2.8 3v10M6.3 3v10M9.7 8v5M13.2 3v10',
  filling: 'M2 12.5 6 8l2.5 2.5L14 4M10.5 4H14v3.5',
  calendar: 'M2.5 3.5h11v10h-11ZM5.5 2v2.5M10.5 2v2.5M5.7 9l1.6 1.6 3-3.2',
  inventory: 'M2 3h12v4H2ZM2 9h12v4H2ZM4.5 5h.1M4.5 11h.1',
  kits: 'M8 1.8 13.5 5v6L8 14.2 2.5 11V5ZM2.5 5 8 8l5.5-3M8 8v6',
  silence: 'M2 6h2.5L8 3v10l-3.5-3H2ZM11 6.3l3.4 3.4M14.4 6.3 11 9.7',
  user: 'M8 2.5a2.6 2.6 0 1 0 0 5.2 2.6 2.6 0 0 0 0-5.2ZM2.8 13.5c.5-4.4 9.9-4.4 10.4 0',
  key: 'M5.2 8a2.8 2.8 0 1 0 0 5.6 2.8 2.8 0 0 0 0-5.6ZM7.3 8.7 13 3M11 5l2 2',
  record: 'M3.5 2h9v12h-9ZM6 5.5h4M6 8h4M6 10.5h2',
  leave: 'M6.5 2.5H3v11h3.5M10.5 5l3 3-3 3M13.5 8h-7',
  menu: 'M2 4h12M2 8h12M2 12h12',
  search: 'M7 2.5a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9ZM10.4 10.4 14 14',
  run: 'M5 3.2v9.6L12.5 8Z',
  check: 'm3.5 8.5 3 3 6-7',
  late: 'm1.8 8.5 2.6 2.6 5-5.8M11.5 7l2.7 2.5-2.7 2.5',
  cross: 'm4.5 4.5 7 7M11.5 4.5l-7 7',
  clock: 'M8 2.3a5.7 5.7 0 1 0 0 11.4A5.7 5.7 0 0 0 8 2.3ZM8 5v3.2l2 1.2',
  download: 'M8 2.5v8M4.8 7.5 8 10.7l3.2-3.2M3 13.5h10',
  earlier: 'M10 3.5 5.5 8l4.5 4.5',
  later: 'M6 3.5 10.5 8 6 12.5',
  plus: 'M8 3.5v9M3.5 8h9',
  minus: 'M3.5 8h9',
};

export type IconName = keyof typeof PATHS;

/** Decoration: the words beside it carry the meaning. */
export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
