type Node = Record<string, unknown>;
const GiB = 2 ** 30;
const node = (id: string, kind: string, more: Node = {}, ...children: Node[]) => ({
  id,
  class: kind,
  ...more,
  children,
});

/** What lshw says, as root, of a made-up server. `moment` changes all that moves by itself. */
export function serverReport(moment = 0) {
  const turned = (...nodes: Node[]) => (moment % 2 ? nodes.reverse() : nodes);
  const cpu = (n: number) =>
    node(
      `cpu:${n}`,
      'processor',
      { slot: `CPU${n}`, product: 'Z9', size: 2e9 + moment, configuration: { cores: '8', threads: '16' } },
      node('cache:0', 'memory', { description: 'L1 cache', size: 32768 }),
      node('logicalcpu:0', 'processor', { description: 'Logical CPU' }),
    );
  const sata = (serial: string, n: number) =>
    node(`disk:${n}`, 'disk', {
      product: 'Spinner',
      serial,
      logicalname: `/dev/sd${'ab'[(n + moment) % 2]}`,
      size: 1e12,
    });
  const link = { driver: 'igb', ip: `10.0.0.${moment}`, link: moment ? 'no' : 'yes', speed: `${moment}Gbit/s` };
  return node(
    'web1',
    'system',
    {
      product: 'Café Rack 100',
      vendor: 'Acme',
      version: 'To Be Filled By O.E.M.',
      serial: 'S123',
      configuration: { boot: `normal${moment}`, chassis: 'rackmount', uuid: 'u-1' },
    },
    node(
      'core',
      'bus',
      { product: 'Board 7' },
      node('firmware', 'memory', { vendor: 'Acme', version: '1.4', date: '01/02/2026', size: 65536 }),
      ...turned(cpu(0), cpu(1)),
      node('cpu:2', 'processor', { description: 'CPU [empty]', slot: 'CPU2', disabled: true }),
      node('cpu:3', 'processor', { businfo: 'cpu@3' }),
      node(
        'memory:0',
        'memory',
        { description: 'System Memory', size: 32 * GiB },
        ...turned(...[2, 10].map((n) => node(`bank:${n}`, 'memory', { slot: `DIMM${n}`, size: 16 * GiB }))),
        node('bank:11', 'memory', { description: '[empty]', slot: 'DIMM11' }),
      ),
      node('memory:1', 'memory', { description: 'Flash Memory' }, node('bank', 'memory', { size: 2 ** 24 })),
      node('memory:2', 'memory', { description: 'RAM memory', businfo: 'pci@0000:00:14.2' }),
      node('sata', 'storage', { businfo: 'pci@0000:00:17.0' }, sata('D1', 0), sata('D2', 1), node('cdrom', 'disk')),
      node(
        'nvme',
        'storage',
        { businfo: 'pci@0000:02:00.0', product: 'Flash', serial: 'N1' },
        node('namespace:0', 'disk', { logicalname: 'hwmon1' }),
        node('namespace:1', 'disk', { logicalname: '/dev/ng0n1' }),
        node('namespace:2', 'disk', { logicalname: ['/dev/nvme0n1', '/'], size: 5e11 }),
      ),
      node('network', 'network', {
        businfo: 'pci@0000:03:00.0',
        logicalname: 'eno1',
        serial: '02:00:00:00:00:01',
        configuration: link,
      }),
    ),
    node('network', 'network', {
      logicalname: `veth${moment}`,
      configuration: { driver: 'veth' },
      capabilities: { physical: true },
    }),
  );
}
