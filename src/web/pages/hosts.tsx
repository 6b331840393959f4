import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { cellText, STATUS_LABELS } from '../../model/api/labels.ts';
import type { Cell, HostRow, Routes } from '../../model/api/types.ts';
import { moveByArrow } from '../parts/arrow-keys.ts';
import { Choice, Filters, useFilter } from '../parts/filters.tsx';
import { HostState, isUnwatched } from '../parts/host-state.tsx';
import { Icon } from '../parts/icon.tsx';
import { NoHosts } from '../parts/join.tsx';
import { HostLink } from '../parts/links.tsx';
import { Paged } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { isWaiting, StatusLabel, StatusMark, WORST_FIRST } from '../parts/status.tsx';
import { useSearch } from '../state/location.ts';
import { fleetProbePath, probePath } from '../state/paths.ts';
import { useQuery } from '../state/query.ts';

const ROOMY_PROBES = 10;
const STATES = { '': 'Not retired', revoked: 'Revoked', released: 'Released', retired: 'Retired' };
const ORDERS = { '': 'Worst first', name: 'By name', groups: 'By group' };

function GridCell({ host, cell }: { host: string; cell: Cell }): VNode {
  const subject = printable(
    `${cell.probe} on ${host}: ${cellText(cell)}${cell.running && !cell.stale ? `, ${cell.running.state}` : ''}`,
  );
  return (
    <a
      class={`cell ${isWaiting(cell) ? 'waiting' : cell.status}${cell.running && !cell.stale ? ' busy' : ''}`}
      href={probePath(host, cell.probe)}
      tabIndex={-1}
      aria-label={subject}
      title={`${subject}\n${printable(cell.message)}`}
    >
      {isWaiting(cell) ? <Icon name="clock" /> : <StatusMark status={cell.status} />}
    </a>
  );
}

function GridRow({ host, probes }: { host: HostRow; probes: string[] }): VNode {
  const cells = new Map(host.cells.map((cell) => [cell.probe, cell]));
  return (
    <tr>
      <th scope="row">
        <div class="grid-host" title={host.address}>
          {isUnwatched(host) ? <Icon name="minus" /> : <StatusMark status={host.status} />}
          <HostLink host={host.name} />
          <span class="unseen">{isUnwatched(host) ? 'Not watched' : STATUS_LABELS[host.status]}</span>
          <HostState host={host} />
          <span class="muted">{printable(host.groups.join(', '))}</span>
        </div>
      </th>
      {probes.map((probe) => {
        const cell = cells.get(probe);
        return <td key={probe}>{cell && <GridCell host={host.name} cell={cell} />}</td>;
      })}
    </tr>
  );
}

function Grid({ hosts, probes }: { hosts: HostRow[]; probes: string[] }): VNode {
  return (
    <div class="scroller tall">
      <table
        class={probes.length <= ROOMY_PROBES ? 'grid roomy' : 'grid'}
        aria-label="Hosts by probes"
        onKeyDown={moveByArrow}
      >
        <thead>
          <tr>
            <th scope="col">Host</th>
            {probes.map((probe) => (
              <th key={probe} scope="col">
                <a href={fleetProbePath(probe)} tabIndex={-1} title={probe}>
                  {printable(probe)}
                </a>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {hosts.map((host) => (
            <GridRow key={host.name} host={host} probes={probes} />
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function HostsPage(): VNode {
  const { status, state } = useSearch() as Routes['GET /hosts']['query'];
  const hosts = useQuery('GET /hosts', { ...useFilter(), status, state });
  const count = hosts.data?.total;
  return (
    <Page title="Hosts" badge={count !== undefined && <span class="muted">{counted(count, 'host')}</span>}>
      <Filters of="hosts">
        <Choice name="status" label="Status" options={[['', 'Any status'], ...Object.entries(STATUS_LABELS)]} />
        <Choice name="state" label="State" options={Object.entries(STATES)} />
        <Choice name="sort" label="Order" options={Object.entries(ORDERS)} />
      </Filters>
      <div class="card">
        <Paged of={hosts} empty={<NoHosts />}>
          {({ items, probes }) => <Grid hosts={items} probes={probes} />}
        </Paged>
      </div>
      <p class="key">
        {WORST_FIRST.map((one) => (
          <StatusLabel key={one} status={one} />
        ))}
        <span class="status waiting">
          <Icon name="clock" /> Stale, owed or not run yet
        </span>
        <span class="status">
          <span class="cell busy" /> Running or waiting
        </span>
        <span class="for-keyboards">Arrow keys move between cells.</span>
      </p>
    </Page>
  );
}
