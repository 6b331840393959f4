import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import type { HostFilter, Paging } from '../../model/api/types.ts';
import { isCortex } from '../state/api.ts';
import { useFleet } from '../state/fleet.ts';
import { changed, navigate, useSearch } from '../state/location.ts';
import { Icon } from './icon.tsx';

const TYPING_PAUSE_MS = 200;

/** The host filter and the page cursor, from the URL. */
export function useFilter(): HostFilter & Paging {
  const { q, group, host, cursor } = useSearch();
  return { q, group, host, cursor };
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

function SearchBox(): VNode {
  const { q = '' } = useSearch();
  const [typed, setTyped] = useState(q);
  useEffect(() => setTyped(q), [q]);
  useEffect(() => {
    if (typed === q) return undefined;
    // One search is one step for the back button, however many letters it has.
    const timer = setTimeout(() => navigate(changed({ q: typed }), q === '' ? 'push' : 'replace'), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <label class="search">
      <Icon name="search" />
      <input
        type="search"
        aria-label="Search hosts"
        placeholder="Host, address, group or probe"
        maxLength={200}
        value={typed}
        onInput={({ currentTarget }) => setTyped(currentTarget.value)}
      />
    </label>
  );
}

/** The search and the group, then a page's own choices. */
export function Filters({ children }: { children?: ComponentChildren }): VNode {
  const { host, group } = useSearch();
  const groups = useFleet()?.groups ?? [];
  const options = groups.map(({ name, hosts }): [string, string] => [name, `${name} (${hosts})`]);
  return (
    <search class="filters">
      {isCortex() && <SearchBox />}
      {isCortex() && (groups.length > 0 || group !== undefined) && (
        <Choice name="group" label="Group" options={[['', 'All groups'], ...options]} />
      )}
      {host !== undefined && <Choice name="host" label="Host" options={[['', 'All hosts']]} />}
      {children}
    </search>
  );
}
