import { setImmediate as nextTurn } from 'node:timers/promises';
import type { InventoryChange, InventoryRow } from '../../model/api/routes/inventory.ts';
import { number, text } from '../../model/report-values.ts';
import type { Json, Report, Result } from '../../model/result.ts';
import { periodAt } from '../../model/schedule/due.ts';
import type { FleetHost, FleetProbe } from '../fleet.ts';
import { byText, type ViewContext } from './context.ts';

const DEFAULT_PROBES = ['INVENTORY', 'HARDWARE'];

/** What each host is, and how that has changed, from the reports of its probes. */
export class Inventory {
  readonly #context: ViewContext;
  /** By host and probe: the changes in its results, which need reading again only when more have come. */
  readonly #changes = new Map<string, { stamp: string; changes: InventoryChange[] }>();

  constructor(context: ViewContext) {
    this.#context = context;
  }

  async rows(hosts: FleetHost[]): Promise<InventoryRow[]> {
    const rows: InventoryRow[] = [];
    for (const host of hosts) rows.push(await this.row(host));
    return rows;
  }

  async row(host: FleetHost): Promise<InventoryRow> {
    const results = (await Promise.all(inventoryProbes(host).map((probe) => this.#lastReport(host, probe))))
      .flatMap((result) => result ?? [])
      .filter(({ report }) => isSystem(report) || isHardware(report));
    const system = results.find(({ report }) => isSystem(report))?.report;
    const parts = results.find(({ report }) => isHardware(report))?.report;
    const gibibytes = number(at(system, 'memory', 'total_gib'));
    const disks = Array.isArray(parts?.disks) ? parts.disks : [];
    return {
      host: host.name,
      groups: [...host.groups],
      address: host.address,
      agent_version: host.agentVersion,
      kit_id: host.kitId,
      os: text(at(system, 'os', 'description') ?? at(system, 'os', 'name')),
      kernel: text(at(system, 'kernel', 'release')),
      vendor: text(parts?.vendor ?? at(system, 'machine', 'vendor')),
      product: text(parts?.product ?? at(system, 'machine', 'model')),
      serial: text(parts?.serial),
      cpu: text(at(system, 'cpu', 'model') ?? at(parts, 'processors', '0', 'product')),
      cpu_threads: number(at(system, 'cpu', 'threads')),
      memory_bytes: number(parts?.memory_bytes) ?? (gibibytes && Math.round(gibibytes * 2 ** 30)),
      disk_bytes: disks.reduce<number>((sum, disk) => sum + (number(at(disk, 'size_bytes')) ?? 0), 0) || undefined,
      time: results
        .map(({ time }) => time)
        .sort()
        .at(-1),
    };
  }

  /** Newest first. */
  async changes(hosts: FleetHost[], now: number): Promise<InventoryChange[]> {
    const all: InventoryChange[] = [];
    for (const host of hosts) {
      for (const { config, history } of inventoryProbes(host)) {
        const key = `${host.name} ${config.name}`;
        // Retention removes results, so the cache also expires each hour.
        const stamp = `${history.lastSuccess} ${host.changesReceived} ${new Date(now).toISOString().slice(0, 13)}`;
        let known = this.#changes.get(key);
        if (known?.stamp !== stamp) {
          known = { stamp, changes: await this.#readChanges(host.name, config.name) };
          this.#changes.set(key, known);
          await nextTurn();
        }
        for (const change of known.changes) all.push(change);
      }
    }
    return all.sort((a, b) => byText(b.time, a.time));
  }

  async #readChanges(host: string, probe: string): Promise<InventoryChange[]> {
    const found: InventoryChange[] = [];
    for await (const { time, run_id, changes } of this.#context.store().results(host, probe)) {
      if (changes !== undefined) found.push({ host, probe, time, run_id, changes });
    }
    return found;
  }

  async #lastReport(
    host: FleetHost,
    { config, current, history: { lastSuccess } }: FleetProbe,
  ): Promise<Result | undefined> {
    if (current?.report !== undefined) return current;
    if (lastSuccess === undefined) return undefined;
    const results = this.#context.store().results(host.name, config.name, { since: lastSuccess, until: lastSuccess });
    for await (const result of results) if (result.report !== undefined) return result;
    return undefined;
  }
}

/** The probes that may have an inventory report. A failed run has no report, so every failing daily probe counts. */
function inventoryProbes(host: FleetHost): FleetProbe[] {
  return [...host.probes.values()].filter(
    ({ config, current }) =>
      DEFAULT_PROBES.includes(config.name) ||
      (current?.outcome === 'failure' && periodAt(config.timing, Date.parse(current.time)) !== undefined) ||
      isSystem(current?.report) ||
      isHardware(current?.report),
  );
}

function isSystem(report: Report | undefined): boolean {
  return report?.os !== undefined && report.kernel !== undefined;
}

function isHardware(report: Report | undefined): boolean {
  return report?.source !== undefined && Array.isArray(report.processors);
}

function at(value: Json | undefined, ...path: string[]): Json | undefined {
  return path.reduce((part, key) => (typeof part === 'object' ? (part as Report | null)?.[key] : undefined), value);
}
