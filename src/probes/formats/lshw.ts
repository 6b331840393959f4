import { Collector, type Parsed } from './collector.ts';
import { amount, fact, type HardwareReport, hardwareReading, ordered, type Part, total } from './hardware-report.ts';
import { asObject, isObject, type JsonObject, parseDocument } from './json-document.ts';

const MAX_DEPTH = 32;

interface Device {
  node: JsonObject;
  /** The id without its number: `bank` for `bank:3`. */
  kind: string;
  parent?: Device;
}

/** The output of `lshw -json`: one system, which some versions put inside `[ ]`. */
export function parseLshw(text: string, maxSamples: number): Parsed {
  // With `2>&1`, the warning about not being root comes before and after the document.
  const document = parseDocument(text.replace(/^WARNING: .*/gm, ''));
  if (document.kind === 'unreadable') return document;
  const system = [document.root].flat().find((node) => isObject(node) && node.class === 'system');
  if (!isObject(system) || typeof system.id !== 'string') {
    return { kind: 'unreadable', reason: 'it describes no system; make it with "lshw -json", without -class' };
  }
  const devices: Device[] = [];
  if (!gather(system, undefined, 0, devices)) {
    return { kind: 'unreadable', reason: `it is nested deeper than ${MAX_DEPTH} levels` };
  }
  const { samples = [], ...reading } = hardwareReading(describe(system, devices));
  const collector = new Collector(maxSamples);
  for (const sample of samples) collector.add(sample);
  return collector.read(reading);
}

function gather(node: JsonObject, parent: Device | undefined, depth: number, devices: Device[]): boolean {
  if (depth > MAX_DEPTH) return false;
  const device = { node, kind: fact(node.id)?.split(':')[0] ?? '', parent };
  devices.push(device);
  const children = Array.isArray(node.children) ? node.children : [];
  return children.every((child) => !isObject(child) || gather(child, device, depth + 1, devices));
}

function describe(system: JsonObject, devices: Device[]): HardwareReport {
  const ofClass = (name: string): Device[] =>
    devices.filter((device) => device.node.class === name && !isEmpty(device));
  const board = ofClass('bus').find(({ kind }) => kind === 'core')?.node ?? {};
  const firmware = ofClass('memory').find(({ kind }) => kind === 'firmware')?.node;
  const memory = ordered(once(ofClass('memory').filter(isBank), bankKey).map(bank));
  const arrays = ofClass('memory').filter(isSystemMemory);
  const settings = asObject(system.configuration);
  return {
    source: 'lshw',
    partial: devices.some(neededRoot) ? undefined : true,
    description: fact(system.description),
    ...identity(system),
    version: fact(system.version),
    configuration: facts(settings, ['chassis', 'family', 'sku', 'uuid']),
    board: { ...identity(board), version: fact(board.version) },
    firmware: facts(firmware ?? {}, ['vendor', 'version', 'date']),
    memory_bytes: total(memory, 'size_bytes') ?? total(arrays.map(bank), 'size_bytes'),
    processors: ordered(sockets(ofClass('processor')).map(processor)),
    memory,
    disks: ordered(once(ofClass('disk').filter(isDisk), diskKey).map(disk)),
    controllers: ordered(ofClass('storage').filter(isOnBus).map(card)),
    network: ordered(ofClass('network').filter(isAdapter).map(adapter)),
    displays: ordered(ofClass('display').map(card)),
  };
}

/** Only root may read the firmware's tables, the end of a PCI device's configuration, or a disk. */
function neededRoot({ node, kind }: Device): boolean {
  if (kind === 'firmware' || kind === 'bank' || asObject(node.configuration).sectorsize !== undefined) return true;
  return Object.keys(asObject(node.capabilities)).some((key) => /^(?:dmi-|smbios-|(?:pm|msix?|pciexpress)$)/.test(key));
}

/** lshw also calls logical CPUs, disabled sockets and co-processors `processor`. */
function sockets(processors: Device[]): Device[] {
  const fitted = processors.filter(({ node, kind, parent }) => {
    const none = node.disabled === true || /^logical/i.test(fact(node.description) ?? '');
    return kind === 'cpu' && parent?.node.class !== 'processor' && !none;
  });
  // Beside the sockets that the firmware names, a CPU without a slot is one of their cores or threads.
  const inSlots = fitted.filter(({ node }) => node.slot !== undefined);
  if (inSlots.length === 0) return fitted;
  // Some firmware lists a socket twice. Only their serials can show that two of one name are different.
  const named = new Set(inSlots.filter(({ node }) => fact(node.serial)).map(({ node }) => node.slot));
  const distinct = inSlots.filter(({ node }) => fact(node.serial) || !named.has(node.slot));
  return once(distinct, ({ node }) => fact(node.slot) && `${fact(node.slot)} ${fact(node.serial)}`);
}

/** Of the devices with one key, the one that lshw knows most about. A device without a key always stays. */
function once(devices: Device[], keyOf: (device: Device) => string | undefined): Device[] {
  const kept = new Map<string | Device, Device>();
  const facts = ({ node }: Device): number =>
    Object.keys(node).length + Object.keys(asObject(node.configuration)).length;
  for (const device of devices) {
    const key = keyOf(device) ?? device;
    const other = kept.get(key);
    if (other === undefined || facts(device) > facts(other)) kept.set(key, device);
  }
  return [...kept.values()];
}

/** Many boards give the slots of each channel the same names, so a name alone does not tell a module. */
function bankKey({ node }: Device): string | undefined {
  return fact(node.slot) && fact(node.serial) && `${fact(node.slot)} ${fact(node.serial)}`;
}

/** A disk with several paths to it is listed once for each. The namespaces of an NVMe drive share its serial. */
function diskKey({ node, kind }: Device): string | undefined {
  if (kind === 'namespace' || !fact(node.serial)) return undefined;
  return `${fact(node.serial)} ${fact(node.product)} ${amount(node.size)}`;
}

/** An empty slot or socket, or a card reader with no card. */
function isEmpty({ node }: Device): boolean {
  const hasNoMedium = asObject(node.capabilities).removable !== undefined && amount(node.size) === undefined;
  return hasNoMedium || /\[empty\]/i.test(fact(node.description) ?? '');
}

/** lshw also calls caches, the BIOS, flash chips and PCI memory controllers `memory`. */
function isSystemMemory({ node, kind }: Device): boolean {
  return kind === 'memory' && !node.businfo && !/flash|video|cache|non-volatile/i.test(fact(node.description) ?? '');
}

function isBank({ node, kind, parent }: Device): boolean {
  const elsewhere = parent?.node.class === 'memory' && !isSystemMemory(parent);
  return kind === 'bank' && amount(node.size) !== undefined && !elsewhere;
}

/** Not an optical drive or its disc, nor the `hwmon0` and `ng0n1` that lshw lists beside an NVMe namespace. */
function isDisk({ node, kind }: Device): boolean {
  return kind !== 'cdrom' && kind !== 'medium' && !/^(?:hwmon|(?:\/dev\/)?ng)\d/.test(logicalName(node) ?? '');
}

function isOnBus({ node }: Device): boolean {
  return node.businfo !== undefined;
}

/** Bridges, tunnels and the links of containers come and go, and are on no bus. */
function isAdapter(device: Device): boolean {
  const { node, parent } = device;
  // A virtio card is listed twice, the second time as its own child.
  if (Array.isArray(node.children) && node.children.some((child) => asObject(child).class === 'network')) return false;
  const physical = asObject(node.capabilities).physical !== undefined;
  const virtual = /^(?:veth|bridge|tun|bonding|dummy|macvlan|ipvlan|vxlan|wireguard|openvswitch|802\.1Q)/;
  const driver = fact(asObject(node.configuration).driver) ?? 'dummy';
  return isOnBus(device) || parent?.node.class === 'network' || (physical && !virtual.test(driver));
}

/** Its `size` is the clock speed of the moment, and is left out. */
function processor({ node }: Device): Part {
  const { cores, threads } = asObject(node.configuration);
  const id = fact(node.slot) ?? busOrId(node);
  return { id, ...facts(node, ['product', 'vendor']), cores: amount(cores), threads: amount(threads) };
}

function bank({ node }: Device): Part {
  const id = fact(node.slot) ?? busOrId(node);
  return { id, description: fact(node.description), ...identity(node), size_bytes: amount(node.size) };
}

/** Known by its serial where it has one, since sda and sdb may swap at a boot. */
function disk({ node, kind, parent }: Device): Part {
  const drive = kind === 'namespace' && parent ? parent.node : node;
  const id = fact(drive.serial) ?? logicalName(node) ?? busOrId(node);
  return { id, ...identity(drive), firmware: fact(drive.version), size_bytes: amount(node.size) };
}

function card({ node }: Device): Part {
  const driver = fact(asObject(node.configuration).driver);
  return { id: busOrId(node), ...facts(node, ['product', 'vendor']), driver };
}

function adapter({ node, parent }: Device): Part {
  const maker = parent?.node.class === 'network' ? parent.node : node;
  const { driver, wireless } = asObject(node.configuration);
  // Wi-Fi addresses are often random, and new at each scan.
  const mac = wireless === undefined ? fact(node.serial) : undefined;
  return { id: logicalName(node) ?? busOrId(node), ...facts(maker, ['product', 'vendor']), mac, driver: fact(driver) };
}

function identity(node: JsonObject): Record<string, string | undefined> {
  return facts(node, ['product', 'vendor', 'serial']);
}

function facts(node: JsonObject, keys: string[]): Record<string, string | undefined> {
  return Object.fromEntries(keys.map((key) => [key, fact(node[key])]));
}

function busOrId(node: JsonObject): string {
  return fact(node.businfo) ?? fact(node.id) ?? 'unknown';
}

function logicalName(node: JsonObject): string | undefined {
  return fact(Array.isArray(node.logicalname) ? node.logicalname[0] : node.logicalname);
}
