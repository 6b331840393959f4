import type { VNode } from 'preact';
import { probeName } from '../../model/probe-name.ts';
import { AuditPage } from '../pages/audit.tsx';
import { AvailabilityPage } from '../pages/availability.tsx';
import { CheckpointsPage } from '../pages/checkpoints.tsx';
import { FillingPage } from '../pages/filling.tsx';
import { FleetProbePage } from '../pages/fleet-probe.tsx';
import { HostPage, OwnHostPage } from '../pages/host.tsx';
import { HostProbePage } from '../pages/host-probe.tsx';
import { HostsPage } from '../pages/hosts.tsx';
import { IncidentPage } from '../pages/incident.tsx';
import { IncidentsPage } from '../pages/incidents.tsx';
import { ChangesPage, InventoryPage } from '../pages/inventory.tsx';
import { KitsPage } from '../pages/kits.tsx';
import { ProbesPage } from '../pages/probes.tsx';
import { ProblemsPage } from '../pages/problems.tsx';
import { RunPage } from '../pages/run.tsx';
import { SilencesPage } from '../pages/silences.tsx';
import { TimelinePage } from '../pages/timeline.tsx';
import { TokensPage } from '../pages/tokens.tsx';
import { UsersPage } from '../pages/users.tsx';
import type { IconName } from '../parts/icon.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { isAdmin, isCortex } from '../state/api.ts';

type Audience = 'anyone' | 'host' | 'cortex' | 'admin';

type PageRoute = {
  /** Each `*` is one segment, which `draw` gets. */
  path: string;
  draw: (...segments: string[]) => VNode;
  audience?: Audience;
  menu?: [text: string, icon: IconName];
};

/** An address may name a probe as the kit does, in any letter case. */
const named = (probe: string): string => probeName(probe) ?? probe;

export const ROUTES: PageRoute[] = [
  { path: '/', draw: () => <ProblemsPage />, menu: ['Problems', 'problems'] },
  { path: '/hosts', draw: () => <HostsPage />, audience: 'cortex', menu: ['Hosts', 'hosts'] },
  { path: '/hosts', draw: () => <OwnHostPage />, audience: 'host', menu: ['This host', 'hosts'] },
  { path: '/hosts/*', draw: (host) => <HostPage host={host} /> },
  { path: '/hosts/*/probes/*', draw: (host, probe) => <HostProbePage host={host} probe={named(probe)} /> },
  { path: '/hosts/*/probes/*/runs/*', draw: (host, probe, id) => <RunPage host={host} probe={named(probe)} id={id} /> },
  { path: '/probes', draw: () => <ProbesPage />, menu: ['Probes', 'probes'] },
  { path: '/probes/*', draw: (probe) => <FleetProbePage probe={named(probe)} /> },
  { path: '/incidents', draw: () => <IncidentsPage />, menu: ['Incidents', 'incidents'] },
  { path: '/incidents/*', draw: (id) => <IncidentPage id={id} /> },
  { path: '/availability', draw: () => <AvailabilityPage />, menu: ['Availability', 'availability'] },
  { path: '/timeline', draw: () => <TimelinePage />, menu: ['Timeline', 'clock'] },
  { path: '/filling', draw: () => <FillingPage />, menu: ['Filling up', 'filling'] },
  { path: '/checkpoints', draw: () => <CheckpointsPage />, menu: ['Checkpoints', 'calendar'] },
  { path: '/inventory', draw: () => <InventoryPage />, menu: ['Inventory', 'inventory'] },
  { path: '/inventory/changes', draw: () => <ChangesPage /> },
  { path: '/kits', draw: () => <KitsPage />, audience: 'cortex', menu: ['Kits', 'kits'] },
  { path: '/silences', draw: () => <SilencesPage />, audience: 'cortex', menu: ['Silences', 'silence'] },
  { path: '/users', draw: () => <UsersPage />, audience: 'admin', menu: ['Users', 'user'] },
  { path: '/tokens', draw: () => <TokensPage />, audience: 'admin', menu: ['API tokens', 'key'] },
  { path: '/audit', draw: () => <AuditPage />, audience: 'admin', menu: ['Audit record', 'record'] },
];

export function isOpenTo(audience: Audience = 'anyone'): boolean {
  return { anyone: true, host: !isCortex(), cortex: isCortex(), admin: isAdmin() }[audience];
}

function segmentsOf(path: string): string[] {
  return path.split('/').filter(Boolean);
}

function ErrorPage({ title, reason }: { title: string; reason: string }): VNode {
  return (
    <Page title={title}>
      <div class="card">
        <Empty icon="search" title={reason}>
          <a href="/">Go to the problems</a>
        </Empty>
      </div>
    </Page>
  );
}

export function pageAt(pathname: string): VNode {
  const segments = segmentsOf(pathname);
  const matching = ROUTES.filter(({ path }) => {
    const pattern = segmentsOf(path);
    return pattern.length === segments.length && pattern.every((part, at) => part === '*' || part === segments[at]);
  });
  if (matching.length === 0) return <ErrorPage title="Not found" reason="There is no page at this address" />;
  const route = matching.find(({ audience }) => isOpenTo(audience));
  if (route === undefined) {
    return <ErrorPage title="Not available" reason={`Only ${isCortex() ? 'an admin' : 'a cortex'} has this page`} />;
  }
  return route.draw(...segments.filter((_, at) => segmentsOf(route.path)[at] === '*').map(decodeURIComponent));
}
