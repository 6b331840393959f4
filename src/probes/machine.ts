import { number, text } from '../model/report-values.ts';
import type { Json, Report, Result } from '../model/result.ts';
import { lastReports } from '../store/probe-state.ts';
import type { StoreReader } from '../store/store.ts';
import type { Identity } from '../system/host/identity.ts';
import type { HardwareReport } from './formats/hardware-report.ts';
import { asObject, isObject } from './formats/json-document.ts';

/** A host's line in the inventory. What is not known is absent. */
export interface Machine {
  host: string;
  product?: string;
  vendor?: string;
  configuration?: Record<string, string>;
  serial?: string;
  processor?: string;
  sockets?: number;
  cores?: number;
  memory_bytes?: number;
  disks?: number;
  disk_bytes?: number;
  os?: string;
  kernel?: string;
  partial?: true;
  /** The probe and the run that the facts come from. */
  probe: string;
  time?: string;
  /** Why that probe's latest run failed, if it did. */
  failure?: string;
  report: Report;
}

interface Source {
  probe: string;
  time?: number;
  report: Report;
  latest?: Result;
}

const GIB = 2 ** 30;

/** Combines a host's last good hardware report with its last INVENTORY report. Undefined if it has neither. */
export function machineOf(store: StoreReader, host: string): Machine | undefined {
  const latest = new Map(store.latest(host).map((result) => [result.probe, result]));
  const sources = [...new Set([...store.probes(host), ...latest.keys()])]
    .flatMap((probe) => lastReport(store, host, probe, latest.get(probe)) ?? [])
    .sort((a, b) => (b.time ?? 0) - (a.time ?? 0));
  const hardware = sources.find(({ report }) => report.source === 'lshw' || report.source === 'systeminformation');
  const identity = sources.find(({ report }) => isObject(report.os) && isObject(report.kernel));
  const main = hardware ?? identity;
  if (main === undefined) return undefined;
  return {
    host,
    ...facts(hardware?.report ?? {}, identity?.report ?? {}),
    probe: main.probe,
    time: main.time === undefined ? undefined : new Date(main.time).toISOString(),
    failure: main.latest?.error?.message,
    report: main.report,
  };
}

function lastReport(store: StoreReader, host: string, probe: string, latest: Result | undefined): Source | undefined {
  const time = latest?.outcome === 'success' ? Date.parse(latest.time) : store.lastSuccess(host, probe)?.time;
  // An agent's own copy outlives retention. A cortex has only the results.
  const report = latest?.report ?? lastReports(store.state).get(`${host}/${probe}`);
  if (report !== undefined) return { probe, time, report, latest };
  if (time === undefined || latest?.outcome === 'success') return undefined;
  const stored = [...store.results(host, probe, { since: time, until: time })].find((result) => result.report)?.report;
  return stored && { probe, time, report: stored, latest };
}

function facts(hardware: Loose<HardwareReport>, identity: Loose<Identity>): Partial<Machine> {
  const processors = list(hardware.processors);
  const disks = list(hardware.disks);
  const settings = Object.entries(asObject(hardware.configuration)).map(([key, value]) => [key, String(value)]);
  const gibibytes = number(asObject(identity.memory).total_gib);
  return {
    product: text(hardware.product) ?? text(asObject(identity.machine).model),
    vendor: text(hardware.vendor) ?? text(asObject(identity.machine).vendor),
    configuration: settings.length > 0 ? Object.fromEntries(settings) : undefined,
    serial: text(hardware.serial),
    processor: text(processors[0]?.product) ?? text(asObject(identity.cpu).model),
    sockets: processors.length || number(asObject(identity.cpu).sockets),
    cores: sum(processors, 'cores') ?? number(asObject(identity.cpu).cores),
    memory_bytes: number(hardware.memory_bytes) ?? (gibibytes && Math.round(gibibytes * GIB)),
    disks: disks.length || undefined,
    disk_bytes: sum(disks, 'size_bytes'),
    os: text(asObject(identity.os).description) ?? text(asObject(identity.os).name),
    kernel: text(asObject(identity.kernel).release),
    partial: hardware.partial === true || undefined,
  };
}

type Loose<Shape> = { [Key in keyof Shape]?: Json };

function list(value: Json | undefined): Report[] {
  return Array.isArray(value) ? value.filter(isObject) : [];
}

function sum(parts: Report[], key: string): number | undefined {
  return parts.reduce((total, part) => total + (number(part[key]) ?? 0), 0) || undefined;
}
