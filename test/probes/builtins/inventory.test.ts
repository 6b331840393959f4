import { symlinkSync } from 'node:fs';
import { cpus, release, totalmem } from 'node:os';
import { expect, test } from 'vitest';
import { fixtureHost, probe, values } from './fixture-host.ts';

test('describes this machine, and the same way twice', async () => {
  const measure = probe('INVENTORY');
  const [first, second] = await Promise.all([measure(), measure()]);
  expect(first.reading.report).toMatchObject({ kernel: { release: release() }, cpu: { threads: cpus().length } });
  expect(values(first).memory_bytes).toBe(totalmem());
  expect(second.reading.report).toEqual(first.reading.report);
});

test('below a root it describes that host, and nothing that comes and goes', async () => {
  const thread = (id: number) =>
    `processor\t: ${id}\nvendor_id\t: GenuineIntel\nmodel name\t: Xeon E-1\ncpu MHz\t\t: 799.9\nphysical id\t: 0\ncore id\t\t: ${id % 2}\nflags\t\t: fpu sse\n\n`;
  const local = (address: string) => `     |-- ${address}\n        /32 host LOCAL\n`;
  const { host, root } = fixtureHost({
    'etc/hostname': '# set by hand\nweb1\n',
    'nix/os-release': 'PRETTY_NAME="Example \\"OS\\" 3"\nNAME=\'Example\'\nID=example\nVERSION_ID="3"\n',
    'proc/sys/kernel/hostname': 'container\n',
    'proc/sys/kernel/osrelease': '6.1.0-9\n',
    'proc/meminfo': 'MemTotal: 8123456 kB\nMemAvailable: 1 kB\nSwapTotal: 1048572 kB\n',
    'proc/cpuinfo': [0, 1, 2, 3].map(thread).join(''),
    'proc/1/net/fib_trie': `     |-- 10.1.0.0\n        /24 link UNICAST\n${['10.1.0.5', '127.0.0.1', '172.17.0.1', '10.1.0.5'].map(local).join('')}`,
    'proc/1/net/route':
      'Iface\tDestination\tGateway\neth0\t00000000\t0100010A\t3\t0\t0\t0\t00000000\neth0\t0000010A\t00000000\t1\t0\t0\t0\t00FFFFFF\ndocker0\t000011AC\t00000000\t1\t0\t0\t0\t0000FFFF\n',
    'proc/1/net/if_inet6': [
      '20010db8000000000000000000000005 02 40 00 80     eth0',
      '20010db8000000001111222233334444 02 40 00 01     eth0',
      'fe800000000000000000000000000005 02 40 20 80     eth0',
      '20010db8000000000000000000000009 07 40 00 80 veth12ab',
    ].join('\n'),
    'sys/class/dmi/id/sys_vendor': 'Acme\n',
    'sys/class/dmi/id/product_name': 'Rack 1\n',
  });
  symlinkSync('/nix/os-release', `${root}/etc/os-release`);
  const { reading } = await probe('INVENTORY', host)();
  expect(reading.message).toBe('Example "OS" 3, Linux 6.1.0-9, 4 CPUs, 7.7GiB, Rack 1');
  expect(reading.report).toEqual({
    hostname: 'web1',
    os: { id: 'example', name: 'Example', version: '3', description: 'Example "OS" 3' },
    kernel: { release: '6.1.0-9' },
    cpu: { vendor: 'GenuineIntel', model: 'Xeon E-1', sockets: 1, cores: 2, threads: 4 },
    memory: { total_gib: 7.7, swap_gib: 1 },
    machine: { vendor: 'Acme', model: 'Rack 1', virtual: false },
    addresses: [
      { id: '10.1.0.5', interface: 'eth0' },
      { id: '2001:db8::5', interface: 'eth0' },
    ],
  });
});
