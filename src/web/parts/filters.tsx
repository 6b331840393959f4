import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import type { ListQuery } from '../../model/api/types.ts';
import { searchOf } from '../state/address.ts';
import { isCortex } from '../state/api.ts';
import { useFleet } from '../state/fleet.ts';
import { address, changed, navigate, useSearch } from '../state/location.ts';
import { Icon } from './icon.tsx';
import { SearchText } from './search-text.ts';

/** The search, the order and the page that the address names, as the API takes them. */
export function useListQuery(): Pick<ListQuery, 'search' | 'sort' | 'cursor'> {
  const { q, sort, cursor } = useSearch();
  return { search: q, sort, cursor };
}

/** As `useListQuery`, with the group and the host. */
export function useFilter(): Omit<ListQuery, 'q' | 'limit'> {
  const { group, host } = useSearch();
  return { ...useListQuery(), group, host };
}

type ChoiceProps = { name: string; label: string; options: [value: string, text: string][] };

/** Sets one parameter of the URL. The first option is the default. */
export function Choice({ name, label, options }: ChoiceProps): VNode {
  const value = useSearch()[name] ?? options[0]?.[0] ?? '';
  const all = options.some(([known]) => known === value) ? options : [...options, [value, value]];
  return (
    <select
      aria-label={label}
      value={value}
      onChange={({ currentTarget }) => navigate(changed({ [name]: currentTarget.value }))}
    >
      {all.map(([option, text = '']) => (
        <option key={option} value={option}>
          {printable(text)}
        </option>
      ))}
    </select>
  );
}

/** Shows a filter that only a link sets, and clears it. */
export function OnlyOne({ name, text }: { name: string; text: string }): VNode | null {
  if (useSearch()[name] === undefined) return null;
  return (
    <a class="button" href={changed({ [name]: undefined })} aria-label={`${text}: clear this filter`}>
      {printable(text)} <Icon name="cross" />
    </a>
  );
}

/** Sets `q` in the address. The browser owns the box's text, so no redraw can take a letter back. */
export function SearchBox({ of }: { of: string }): VNode {
  const input = useRef<HTMLInputElement>(null);
  const text = useRef<SearchText | undefined>(undefined);
  useLayoutEffect(() => {
    const own = new SearchText({
      show: (value) => Object.assign(input.current ?? {}, { value }),
      publish: (q, how) => navigate(changed({ q }), how),
    });
    const follow = (url: URL): void => own.follow(searchOf(url).q ?? '');
    text.current = own;
    follow(address.value);
    const unsubscribe = address.subscribe(follow);
    return () => {
      unsubscribe();
      own.stop();
    };
  }, []);
  return (
    <label class="search">
      <Icon name="search" />
      <input
        ref={input}
        type="search"
        aria-label={`Search ${of}`}
        placeholder={`Search ${of}`}
        maxLength={200}
        onInput={({ currentTarget }) => text.current?.type(currentTarget.value)}
        onChange={() => text.current?.flush()}
      />
    </label>
  );
}

type FiltersProps = {
  /** What the rows are, in the plural. */
  of: string;
  /** False for a list whose rows belong to no host. */
  byHost?: boolean;
  children?: ComponentChildren;
};

/** The search and the group, then a page's own choices. */
export function Filters({ of, byHost = true, children }: FiltersProps): VNode {
  const { host, group } = useSearch();
  const groups = useFleet()?.groups ?? [];
  const options = groups.map(({ name, hosts }): [string, string] => [name, `${name} (${hosts})`]);
  return (
    <search class="filters">
      <SearchBox of={of} />
      {byHost && isCortex() && (groups.length > 0 || group !== undefined) && (
        <Choice name="group" label="Group" options={[['', 'All groups'], ...options]} />
      )}
      {host !== undefined && <Choice name="host" label="Host" options={[['', 'All hosts']]} />}
      {children}
    </search>
  );
}
