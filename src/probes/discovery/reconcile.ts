// Decides which probes a host has, from a survey and the probes that it had before.
import { MINUTE } from '../../base/text/quantity.ts';
import { type Discovered, discoveredName } from '../../model/discovered.ts';
import type { Address } from './services.ts';
import type { SeenService, Survey } from './survey.ts';
import type { Unit } from './units.ts';

/** A service has this long to start answering, before only its unit is checked. */
const START_MS = MINUTE;

/** Tries a new probe once. Gives the probe to add, or the reason why it is not added. */
export type Trial = (probe: Discovered) => Promise<Discovered | string>;

export interface Discovery {
  probes: Discovered[];
  /** What was recognised and got no probe, or a lesser one. It is worth trying again. */
  pending: { name: string; reason: string }[];
}

export async function reconcile(
  earlier: readonly Discovered[],
  survey: Survey,
  trial: Trial,
  now: number,
): Promise<Discovery> {
  const units = new Map(survey.units.map((unit) => [unit.name, unit]));
  const kept = earlier.filter((probe) => isKept(probe, units.get(probe.unit ?? '')));
  const names = nameServices(survey.services, kept);
  const ofServices = await Promise.all(
    survey.services.map((service) => {
      const before = kept.filter(({ unit }) => unit === service.unit);
      const { isEnabled = false, startedMs = now } = units.get(service.unit) ?? {};
      // A unit that is not enabled may be started on demand, so only its address can say that it is down.
      const mayCheckUnit = isEnabled && (service.type === undefined || Math.abs(now - startedMs) >= START_MS);
      return probesOf({ ...service, name: names.get(service.unit) ?? service.name }, before, trial, mayCheckUnit);
    }),
  );
  const stopped = kept.filter((probe) => !survey.services.some(({ unit }) => unit === probe.unit));
  // Of two with one name, the later one wins.
  const wasEnabled = ({ name, unit = '' }: Discovered): boolean =>
    units.get(unit)?.isEnabled === true ||
    kept.some((probe) => probe.name === name && probe.unit === unit && probe.wasEnabled);
  const all = [...stopped, ...ofServices.flatMap(({ probes }) => probes), ...survey.hostProbes].map(
    (probe): Discovered => (wasEnabled(probe) ? { ...probe, wasEnabled: true } : probe),
  );
  const probes = [...new Map(all.map((probe) => [probe.name, probe])).values()];
  return {
    probes: probes.sort((a, b) => (a.name < b.name ? -1 : 1)),
    pending: ofServices.flatMap(({ pending }) => pending),
  };
}

function isKept(probe: Discovered, unit: Unit | undefined): boolean {
  // An array that was not assembled at a boot looks like one that was removed.
  if (unit === undefined) return probe.type === 'RAID';
  return unit.startedMs !== undefined || (unit.isInstalled && (unit.isEnabled || !probe.wasEnabled));
}

/** By unit. A unit keeps its name. Of several new ones of a kind, the default instance gets the plain name. */
function nameServices(services: SeenService[], kept: Discovered[]): Map<string, string> {
  const own = kept.filter(({ type }) => type !== 'TLS_EXPIRY');
  const names = new Map(own.map(({ unit = '', name, replaces }) => [unit, replaces ?? name]));
  const isDefault = ({ instance = '-main' }: SeenService): number => Number(instance.endsWith('-main'));
  for (const { unit, name, instance, stem } of services.toSorted((a, b) => isDefault(b) - isDefault(a))) {
    if (names.has(unit)) continue;
    const choices = [name, discoveredName(name, instance ?? stem), discoveredName(name, stem, instance ?? names.size)];
    names.set(unit, choices.find((choice) => ![...names.values()].includes(choice)) ?? name);
  }
  return names;
}

async function probesOf(
  service: SeenService,
  before: Discovered[],
  trial: Trial,
  mayCheckUnit: boolean,
): Promise<Discovery> {
  const { name, unit, type, certificates } = service;
  const found: Discovery = { probes: [], pending: [] };
  const add = async (name: string, type: string, addresses: Address[]): Promise<boolean> => {
    const known = before.find((probe) => probe.name === name);
    const chosen = await choose({ name, type, unit }, addresses, known, trial);
    if (typeof chosen === 'string') found.pending.push({ name, reason: chosen });
    // A known probe whose address has gone stays, and is crit.
    const probe = typeof chosen === 'string' ? known : chosen;
    if (probe !== undefined) found.probes.push(probe);
    return probe !== undefined;
  };

  const isChecked = service.kind === 'tls' || (type !== undefined && (await add(name, type, service.addresses)));
  const unitProbe = before.find((probe) => probe.type === 'SYSTEMD_UNITS');
  if (!isChecked && (unitProbe || mayCheckUnit)) found.probes.push(unitProbe ?? checkOfUnit(service));

  if (certificates === undefined) found.probes.push(...before.filter((probe) => probe.type === 'TLS_EXPIRY'));
  // A mail or directory server need not use its TLS ports, so a closed one is no reason to try again.
  const served = (certificates ?? []).filter(
    ({ name, addresses }) =>
      addresses.length > 0 || service.kind !== 'tls' || before.some((probe) => probe.name === name),
  );
  await Promise.all(served.map((certificate) => add(certificate.name, 'TLS_EXPIRY', certificate.addresses)));
  return found;
}

/** The known probe while its address is still the service's, else the first address that answers, else why none did. */
async function choose(
  probe: Omit<Discovered, 'found'>,
  addresses: Address[],
  known: Discovered | undefined,
  trial: Trial,
): Promise<Discovered | string> {
  const isKnown = (address: Address): boolean =>
    [...Object.keys(address.with), 'unit'].every((key) => known?.with?.[key] === address.with[key]);
  if (known !== undefined && addresses.some(isKnown)) return known;
  const reasons: string[] = [];
  for (const address of addresses) {
    const tried = await trial({ ...probe, with: address.with, found: `${probe.unit} listens on ${address.shown}` });
    if (typeof tried !== 'string') return tried;
    reasons.push(tried);
  }
  return reasons[0] ?? `${probe.unit} runs, but is not listening at a local address that its readable settings name`;
}

function checkOfUnit({ name, unit, type }: SeenService): Discovered {
  const probe = { type: 'SYSTEMD_UNITS', with: { units: [unit] }, unit };
  if (type === undefined) return { name, ...probe, found: `${unit} is enabled and was running` };
  return {
    name: `${name}_UNIT`,
    ...probe,
    replaces: name,
    found: `${unit} was running, but no address of it answered`,
  };
}
