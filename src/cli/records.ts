// What `incidents`, `availability` and `timeline` share: an agent's or a cortex's records, and their flags.
import { EXIT, UserError } from '../base/errors.ts';
import { shorten } from '../base/text/printable.ts';
import type { FleetHost } from '../cortex/fleet.ts';
import { HostRecord, manifests } from '../cortex/intake/host-record.ts';
import { LocalFleet } from '../cortex/local-fleet.ts';
import type { AvailabilitySource } from '../cortex/views/availability.ts';
import { HOST_ALERTS } from '../model/api/host-alerts.ts';
import { probeName } from '../model/probe-name.ts';
import { isCortexState } from '../service/state-folder.ts';
import { incidentsOf } from '../store/incidents/sqlite.ts';
import { type Span, Store, type StoreReader } from '../store/store.ts';
import { type CommonFlags, type Context, readerContext } from './context.ts';
import { currentConfig } from './current-config.ts';
import { type SpanFlags, selectedSpan } from './selected-span.ts';

export interface RecordFlags extends CommonFlags, SpanFlags {
  json?: boolean;
}

export interface Records extends AvailabilitySource {
  /** Those that `--host` leaves, sorted by name. */
  hosts: FleetHost[];
  /** The one host whose records are wanted, if `--host` names one. */
  only?: string;
  probes?: string[];
  timezone?: string;
  now: number;
  /** What `--since` and `--until` name. */
  span: Span;
}

export async function openRecords(flags: RecordFlags, written: string[] = []): Promise<Records> {
  const context = await readerContext(flags, { withRecords: true });
  const isCortex = isCortexState(context.folders.state);
  const { store, all, timezone, own } = isCortex ? readCortex(context) : await readAgent(context);
  const byName = new Map(all.map((host) => [host.name, host]));
  const known = [...new Set([...byName.keys(), ...store.hosts()])].sort();
  // On an agent, --host may also be the name that its kit is loaded for.
  const only = context.host !== undefined && known.includes(context.host) ? context.host : undefined;
  if (context.host !== undefined && only === undefined && !own?.startsWith(context.host.split('.')[0] ?? '')) {
    throw new UserError(
      `There is no host named ${context.host}. There are: ${shorten(known.join(', '), 400) || 'none'}`,
      EXIT.usage,
    );
  }
  const hosts = (only ? [only] : known).map(
    (name): FleetHost =>
      byName.get(name) ?? { name, state: 'retired', groups: [], troubles: [], collectsFor: [], probes: new Map() },
  );
  const probes = written.map((text) => {
    const name = probeName(text) ?? text;
    const has = (host: FleetHost): boolean => host.probes.has(name) || store.probes(host.name).includes(name);
    if (HOST_ALERTS.includes(name) || hosts.some(has)) return name;
    throw new UserError(`There is no probe named ${shorten(name, 100)}`, EXIT.usage);
  });
  const source = {
    sql: incidentsOf(() => store),
    state: store.state,
    isCortex,
    host: (name: string) => byName.get(name),
  };
  const now = Date.now();
  const span = selectedSpan(flags, now, timezone);
  return { ...source, hosts, only, probes: probes.length > 0 ? probes : undefined, timezone, now, span };
}

interface Opened {
  store: StoreReader;
  all: FleetHost[];
  timezone?: string;
  own?: string;
}

async function readAgent(context: Context): Promise<Opened> {
  const fleet = new LocalFleet(context.folders.state, await currentConfig(context));
  await fleet.poll();
  if (fleet.error !== undefined) throw new UserError(fleet.error, EXIT.unavailable);
  return { store: fleet.store, all: fleet.hosts(), timezone: fleet.config.timezone, own: fleet.config.host };
}

function readCortex({ folders }: Context): Opened {
  const store = Store.read(folders.state);
  const records = new Map<string, HostRecord>();
  const stored = new Set(store.hosts());
  const reported = new Map(manifests(store.state).list());
  for (const name of new Set([...stored, ...reported.keys()])) {
    const joined = reported.has(name) ? 0 : undefined;
    records.set(name, new HostRecord(name, { state: 'active', joined, collectsFor: [] }, store.state));
  }
  for (const [reporter, { probes }] of reported) {
    for (const name of new Set(probes.flatMap(({ hosts = [reporter] }) => hosts)))
      records.get(name)?.setProbes(
        reporter,
        probes.filter(({ hosts = [reporter] }) => hosts.includes(name)),
      );
  }
  return { store, all: [...records.values()] };
}
