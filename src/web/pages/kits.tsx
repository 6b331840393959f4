import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import type { HostFilter, Page as Listing } from '../../model/api/types.ts';
import { Filters, useFilter } from '../parts/filters.tsx';
import { NoHosts } from '../parts/join.tsx';
import { HostLink, KitId } from '../parts/links.tsx';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Table } from '../parts/table.tsx';
import { call } from '../state/api.ts';
import { useLive } from '../state/query.ts';

type Release = { key: string; kit?: string; version?: string; hosts: string[] };

const FOLDED_HOSTS = 24;

/** The hosts by kit and version, the most common first. */
async function loadReleases(filter: HostFilter): Promise<Listing<Release>> {
  const releases = new Map<string, Release>();
  let cursor: string | undefined;
  do {
    const page = await call('GET /inventory', { ...filter, cursor, limit: 1000 });
    for (const { host, kit_id: kit, agent_version: version } of page.items) {
      const key = JSON.stringify([kit, version]);
      const release = releases.get(key) ?? { key, kit, version, hosts: [] };
      release.hosts.push(host);
      releases.set(key, release);
    }
    cursor = page.next;
  } while (cursor !== undefined);
  return { items: [...releases.values()].sort((a, b) => b.hosts.length - a.hosts.length) };
}

function HostNames({ hosts }: { hosts: string[] }): VNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <span class="host-names">
      {hosts.slice(0, isOpen ? undefined : FOLDED_HOSTS).map((host) => (
        <HostLink key={host} host={host} />
      ))}
      {hosts.length > FOLDED_HOSTS && (
        <button type="button" class="button small" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
          {isOpen ? 'Show fewer' : `Show all ${hosts.length}`}
        </button>
      )}
    </span>
  );
}

export function KitsPage(): VNode {
  const { search: q, group, host } = useFilter();
  const filter = { q, group, host };
  const releases = useLive(`kits ${JSON.stringify(filter)}`, () => loadReleases(filter), {
    minIntervalMs: 10 * SECOND,
  });
  return (
    <Page
      title="Kits and versions"
      lead="After a finished rollout, every host is in one row."
      actions={<Filters of="kits" />}
    >
      <div class="card">
        <Paged of={releases} empty={<NoHosts />}>
          {({ items }) => (
            <Table
              label="Kits and versions"
              rows={items}
              rowKey={({ key }) => key}
              columns={[
                { title: 'Kit', kind: 'name', cell: ({ kit }) => (kit ? <KitId id={kit} /> : 'none') },
                { title: 'Agent', cell: ({ version = 'none' }) => printable(version) },
                { title: 'Count', kind: 'number', cell: ({ hosts }) => hosts.length },
                { title: 'Hosts', kind: 'text', cell: ({ hosts }) => <HostNames hosts={hosts} /> },
              ]}
            />
          )}
        </Paged>
      </div>
    </Page>
  );
}
