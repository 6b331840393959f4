// Reads the host's units, sockets and config files. It makes no connection.
import { networkInterfaces } from 'node:os';
import { type Discovered, discoveredName } from '../../model/discovered.ts';
import type { Host } from '../../system/host/host.ts';
import { endpoint } from '../builtins/target.ts';
import { MAX_CERTIFICATES } from './host-probes.ts';
import { type KnownUnit, recognise } from './known-units.ts';
import { type Overview, readOverview } from './overview.ts';
import { type Address, type Listening, type RunningService, SERVICES } from './services.ts';
import { localAddresses, tcpListeners, unixListeners } from './sockets.ts';
import { isInstalled } from './units.ts';
import type { Site } from './web-config.ts';

const MAX_ADDRESSES = 4;
const MAX_PROCESSES = 8;

export interface Certificate {
  name: string;
  /** None while nothing listens on its port. */
  addresses: Address[];
}

export interface SeenService extends KnownUnit, Pick<Listening, 'type' | 'addresses'> {
  unit: string;
  /** Undefined if its settings could not be read. */
  certificates?: Certificate[];
}

export interface Survey extends Overview {
  services: SeenService[];
}

export function surveyHost(host: Host, earlier: readonly Discovered[]): Survey {
  const overview = readOverview(host, earlier);
  const running = overview.units.filter(({ startedMs }) => startedMs !== undefined).map(({ name }) => name);
  if (running.length === 0) return { ...overview, services: [] };
  const [pidsByUnit, listeners, own] = [processesByUnit(host), tcpListeners(host), ownAddresses(host)];
  const services = running.flatMap((unit): SeenService[] => {
    const known = recognise(unit);
    const pids = pidsByUnit.get(unit)?.slice(0, MAX_PROCESSES) ?? [];
    // Debian's postgresql.service and postfix.service run nothing. Their instances do.
    const hasInstances = known && !known.instance && /^post/.test(known.stem) && hasTemplate(host, known.stem);
    if (known === undefined || (pids.length === 0 && hasInstances)) return [];
    // Root opens a low port before a service changes its user, and systemd opens those of a socket unit.
    const uids = pids.length === 0 ? [] : [0, ...pids.map((pid) => uidOf(host, pid))];
    const service: RunningService = {
      ...known,
      host,
      unit,
      commands: () => pids.map((pid) => host.peek(`proc/${pid}/cmdline`)?.replaceAll('\0', ' ')).join('\n'),
      sockets: () => unixListeners(host),
      reach: (binding) => localAddresses(binding, listeners, uids, own),
    };
    const { type, addresses, tlsSites } = SERVICES[known.kind](service);
    const certificates = tlsSites && certificatesOf(tlsSites, service);
    // The option `unit` keeps a probe from starting a stopped server through its socket unit.
    // A unit that is not enabled may be meant to start on demand.
    const isGuarded =
      overview.units.some(({ name, isEnabled }) => name === unit && isEnabled) &&
      isInstalled(host, unit.replace(/\.service$/, '.socket'));
    const usable = addresses
      .slice(0, MAX_ADDRESSES)
      .map((address) => (isGuarded ? { ...address, with: { ...address.with, unit } } : address));
    return [{ ...known, unit, type, addresses: usable, certificates }];
  });
  return { ...overview, services };
}

function hasTemplate(host: Host, stem: string): boolean {
  return ['lib', 'usr/lib'].some((folder) => host.peek(`${folder}/systemd/system/${stem}@.service`) !== undefined);
}

/** One for each certificate file, named after the first site that has it. */
function certificatesOf(sites: Site[], service: RunningService): Certificate[] {
  const byFile = new Map<string, Site[]>();
  for (const site of sites) {
    const key = site.certificate ?? `${site.port}`;
    byFile.set(key, [...(byFile.get(key) ?? []), site]);
  }
  return [...byFile.values()].slice(0, MAX_CERTIFICATES).map((sharing) => {
    const serverName = sharing.find(({ name }) => name)?.name;
    const addresses = sharing
      .filter(({ name }) => name === serverName)
      .flatMap((site) => service.reach(site).map((host) => ({ host, port: site.port })))
      .map(({ host, port }) => ({
        with: { host, port, ...(serverName && { server_name: serverName }) },
        shown: endpoint(host, port),
      }));
    const name = discoveredName('CERT', serverName ?? `PORT_${sharing[0]?.port}`);
    return { name, addresses: addresses.slice(0, MAX_ADDRESSES) };
  });
}

/** Only root can put a process into a system unit, so no other user's program can pass for a service. */
function processesByUnit(host: Host): Map<string, string[]> {
  const groupOf = (pid: string): string => {
    const text = host.peek(`proc/${pid}/cgroup`) ?? '';
    return (/^\d+:name=systemd:(.*)/m.exec(text) ?? /^0::(.*)/m.exec(text))?.[1] ?? '';
  };
  const top = groupOf('1').replace(/\/init\.scope$|\/$/, '');
  const byUnit = new Map<string, string[]>();
  const pids = host.list('proc').filter((name) => /^\d+$/.test(name));
  for (const pid of pids.sort((a, b) => Number(a) - Number(b))) {
    const group = groupOf(pid);
    const unit = group.startsWith(top) && /^(?:\/[^/]+\.slice)+\/([^/]+\.service)/.exec(group.slice(top.length))?.[1];
    if (unit && !byUnit.get(unit)?.push(pid)) byUnit.set(unit, [pid]);
  }
  return byUnit;
}

function uidOf(host: Host, pid: string): number {
  return Number(/^Uid:\s+\d+\s+(\d+)/m.exec(host.peek(`proc/${pid}/status`) ?? '')?.[1]);
}

function ownAddresses(host: Host): string[] {
  const interfaces = host.root === '/' ? Object.values(networkInterfaces()) : [];
  return interfaces.flatMap((addresses = []) =>
    addresses.filter(({ scopeid }) => !scopeid).map(({ address }) => address),
  );
}
