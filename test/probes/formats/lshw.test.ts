import fc from 'fast-check';
import { expect, test } from 'vitest';
import { read, reading } from './reading.ts';
import { serverReport } from './server-report.ts';

const text = JSON.stringify(serverReport(), null, 2);
const lshw = (document: unknown) => reading('lshw', JSON.stringify(document));

test('a report is compact, and logical CPUs, caches and the BIOS do not count', () => {
  const { report, values, message } = reading('auto', text);
  expect(values).toEqual({
    sockets: 2,
    cores: 16,
    memory_bytes: 32 * 2 ** 30,
    disks: 3,
    disk_bytes: 2.5e12,
    network_interfaces: 1,
  });
  expect(message).toBe('Acme Café Rack 100, 2 processors, 32GiB of memory, 3 disks');
  expect(report).toStrictEqual({
    source: 'lshw',
    product: 'Café Rack 100',
    vendor: 'Acme',
    serial: 'S123',
    configuration: { chassis: 'rackmount', uuid: 'u-1' },
    board: { product: 'Board 7' },
    firmware: { vendor: 'Acme', version: '1.4', date: '01/02/2026' },
    memory_bytes: 32 * 2 ** 30,
    processors: ['CPU0', 'CPU1'].map((id) => ({ id, product: 'Z9', cores: 8, threads: 16 })),
    memory: ['DIMM2', 'DIMM10'].map((id) => ({ id, size_bytes: 16 * 2 ** 30 })),
    disks: [
      { id: 'D1', product: 'Spinner', serial: 'D1', size_bytes: 1e12 },
      { id: 'D2', product: 'Spinner', serial: 'D2', size_bytes: 1e12 },
      { id: 'N1', product: 'Flash', serial: 'N1', size_bytes: 5e11 },
    ],
    controllers: [{ id: 'pci@0000:00:17.0' }, { id: 'pci@0000:02:00.0', product: 'Flash' }],
    network: [{ id: 'eno1', mac: '02:00:00:00:00:01', driver: 'igb' }],
    displays: [],
  });
});

test("inside [ ], or between lshw's warnings, it is the same inventory", () => {
  for (const form of [`[\n${text}\n]`, `WARNING: you should be root.\n${text}\nWARNING: may be incomplete\n`]) {
    expect(read('auto', form)).toEqual(read('lshw', text));
  }
});

test('clock speed, links, leases, drive letters and the order of discovery are no change', () => {
  fc.assert(
    fc.property(fc.nat(250), (moment) => {
      expect(JSON.stringify(lshw(serverReport(moment)))).toBe(JSON.stringify(lshw(serverReport())));
    }),
  );
});

test('without root it is a success marked partial, which does not claim that there are no disks', () => {
  const machine = (capabilities: object) => ({
    id: 'vm',
    class: 'system',
    children: [
      { id: 'memory', class: 'memory', description: 'System memory', size: 2 ** 30 },
      { id: 'cpu', class: 'processor', businfo: 'cpu@0' },
      { id: 'generic', class: 'generic', capabilities },
    ],
  });
  const { report, values, message } = lshw(machine({ cap_list: true }));
  expect(report?.partial).toBe(true);
  expect(message).toMatch(/partial/);
  expect(values).toEqual({ sockets: 1, memory_bytes: 2 ** 30, network_interfaces: 0 });
  expect(lshw(machine({ cap_list: true, msix: 'MSI-X' })).report?.partial).toBeUndefined();
});

test.each([
  ['empty', '', /nothing to read/],
  ['half written', text.slice(0, 900), /not valid JSON/],
  ['some other JSON', '{"a":1}', /describes no system/],
  ['an empty list', '[]', /describes no system/],
  ['endlessly nested', `${'{"id":"a","class":"system","children":['.repeat(9999)}${']}'.repeat(9999)}`, /deeper/],
])('a report that is %s is bad output', (_, stdout, message) => {
  expect(read('lshw', stdout)).toMatchObject({
    error: { kind: 'bad_output', message: expect.stringMatching(message) },
  });
});

test('a broken report is no success under auto either', () => {
  expect(read('auto', text.slice(0, 900))).toMatchObject({ format: 'lshw', error: { kind: 'bad_output' } });
});

test('fields of any type give finite samples and ids that differ', () => {
  const keys = ['size', 'slot', 'serial', 'logicalname', 'configuration', 'capabilities', 'businfo', 'children'];
  const device = fc.record({
    id: fc.constantFrom('cpu', 'bank:0', 'memory', 'disk', 'namespace', 7),
    class: fc.constantFrom('processor', 'memory', 'disk', 'network', 'storage'),
    ...Object.fromEntries(keys.map((key) => [key, fc.jsonValue({ maxDepth: 1 })])),
  });
  fc.assert(
    fc.property(fc.array(device), (children) => {
      const { report = {}, values } = lshw({ id: 'a', class: 'system', children });
      expect(Object.values(values).every(Number.isFinite)).toBe(true);
      for (const parts of Object.values(report).filter(Array.isArray)) {
        expect(new Set(parts.map(({ id }) => id)).size).toBe(parts.length);
      }
    }),
  );
});

test('a report is known with its keys in another order, and other JSON with its class is not taken for one', () => {
  const sorted = JSON.stringify(serverReport(), (_, value) =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
      : value,
  );
  expect(reading('auto', sorted)).toEqual(reading('auto', text));
  expect(reading('auto', '{"class":"system","id":"a","load":1}').format).toBe('json');
});

const machineOf = (...children: object[]) => lshw({ id: 'box', class: 'system', children }).values;
const socket = (number: number, more: object) => ({ id: `cpu:${number}`, class: 'processor', slot: 'CPU 1', ...more });

test('a socket that is listed twice counts once, with what is known of it', () => {
  const real = socket(1, { product: 'Z9', configuration: { cores: '8' } });
  expect(machineOf(socket(0, {}), real)).toMatchObject({ sockets: 1, cores: 8 });
  expect(machineOf(socket(0, {}), socket(1, { serial: 'A1' })).sockets).toBe(1);
  expect(machineOf(socket(0, { serial: 'A1' }), socket(1, { serial: 'B2' })).sockets).toBe(2);
});

test('a module or disk that is listed twice counts once, and an empty slot or card reader not at all', () => {
  const bank = (more: object) => ({ id: 'bank:0', class: 'memory', slot: 'DIMM 0', size: 1000, ...more });
  const disk = (more: object) => ({ id: 'disk', class: 'disk', ...more });
  const banks = [{ serial: 'M1' }, { serial: 'M1' }, { serial: 'M2' }, { description: 'DIMM [empty]' }].map(bank);
  const paths = ['sda', 'sdb'].map((logicalname) => disk({ logicalname, serial: 'D1', size: 500 }));
  const found = machineOf(...banks, ...paths, disk({ capabilities: { removable: true } }));
  expect(found).toMatchObject({ memory_bytes: 2000, disks: 1, disk_bytes: 500 });
});
