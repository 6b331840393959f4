import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { SECOND } from '../../base/text/quantity.ts';
import { kitSourceText } from '../../model/api/labels.ts';
import type { KitRow } from '../../model/api/types.ts';
import { Filters, useFilter } from '../parts/filters.tsx';
import { NoHosts } from '../parts/join.tsx';
import { HostLink, KitId } from '../parts/links.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Moment } from '../parts/time.tsx';
import { useSearch } from '../state/location.ts';
import { useQuery } from '../state/query.ts';

const FOLDED_HOSTS = 24;

function HostNames({ hosts }: { hosts: string[] }): VNode {
  const [isOpen, setOpen] = useState(false);
  // A host that is searched for must not be folded away.
  const words = useSearch().q?.toLowerCase().split(/\s+/).filter(Boolean) ?? [];
  const isSought = (host: string): number => Number(words.some((word) => host.includes(word)));
  return (
    <span class="host-names">
      {hosts
        .toSorted((a, b) => isSought(b) - isSought(a))
        .slice(0, isOpen ? undefined : FOLDED_HOSTS)
        .map((host) => (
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

function KitName({ kit: { kit_id, newest } }: { kit: KitRow }): VNode {
  return (
    <>
      {kit_id ? <KitId id={kit_id} /> : 'none'} {newest && <span class="tag newest">newest</span>}
    </>
  );
}

export function KitsPage(): VNode {
  const kits = useQuery('GET /kits', useFilter(), { minIntervalMs: 5 * SECOND });
  return (
    <Page
      title="Kits and versions"
      lead="After a finished rollout, every host is in one row."
      actions={<Filters of="kits" />}
    >
      <div class="card">
        <PagedTable
          of={kits}
          empty={<NoHosts />}
          label="Kits and versions"
          rowKey={({ kit_id, agent_version }) => `${kit_id} ${agent_version}`}
          columns={[
            { title: 'Kit', kind: 'name', sort: 'kit', cell: (kit) => <KitName kit={kit} /> },
            { title: 'Date', sort: '-time', cell: ({ time }) => (time ? <Moment time={time} /> : 'not reported') },
            {
              title: 'From',
              sort: 'source',
              cell: (kit) => kit.source && <span class="two-lines">{kitSourceText(kit)}</span>,
            },
            { title: 'Agent', sort: '-version', cell: ({ agent_version = 'none' }) => printable(agent_version) },
            { title: 'Count', kind: 'number', sort: '-count', cell: ({ hosts }) => hosts.length },
            { title: 'Hosts', kind: 'text', cell: ({ hosts }) => <HostNames hosts={hosts} /> },
          ]}
        />
      </div>
    </Page>
  );
}
