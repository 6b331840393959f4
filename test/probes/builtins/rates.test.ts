import { describe, expect, test } from 'vitest';
import { fixtureHost, probe, values } from './fixture-host.ts';

const distinct = (attempt, label: string) => [...new Set(attempt.reading.samples.map(({ labels }) => labels[label]))];

describe('NETWORK', () => {
  const dev = (received: Record<string, number>) =>
    `Inter-| Receive | Transmit\n face |bytes packets|bytes packets\n${Object.entries(received)
      .map(([name, bytes]) => `${name.padStart(6)}:${bytes}${' 0'.repeat(15)}\n`)
      .join('')}`;
  const received = (attempt, name = 'eth0') => values(attempt)[`receive_bytes_per_second{interface="${name}"}`];

  test('gives each column its rate', () => {
    const { host, later } = fixtureHost({ 'proc/net/dev': dev({ eth0: 0 }) });
    const measure = probe('NETWORK', host);
    measure();
    later(3, { 'proc/net/dev': '  eth0: 1000 99 3 6 99 99 99 99 3000 99 9 12 99 99 99 99\n' });
    const labels = { interface: 'eth0' };
    expect(measure().reading.samples).toEqual([
      { name: 'receive_bytes_per_second', value: 333.33, unit: 'B/s', labels },
      { name: 'transmit_bytes_per_second', value: 1000, unit: 'B/s', labels },
      { name: 'receive_errors_per_second', value: 1, unit: '/s', labels },
      { name: 'transmit_errors_per_second', value: 3, unit: '/s', labels },
      { name: 'receive_drops_per_second', value: 2, unit: '/s', labels },
      { name: 'transmit_drops_per_second', value: 4, unit: '/s', labels },
    ]);
  });

  test('a first reading and a wrapped counter give no rate', () => {
    const { host, later } = fixtureHost();
    const measure = probe('NETWORK', host);
    const rates = [4294967000, 500, 1500].map((eth0) => {
      later(10, { 'proc/net/dev': dev({ eth0 }) });
      return received(measure());
    });
    expect(rates).toEqual([undefined, undefined, 100]);
  });

  test('an interface that is new, or back again, gives no rate', () => {
    const { host, later } = fixtureHost();
    const measure = probe('NETWORK', host);
    const rates = [{}, { eth1: 10 }, { eth1: 20 }, {}, { eth1: 900 }].map((more) => {
      later(1, { 'proc/net/dev': dev({ eth0: 1, ...more }) });
      return received(measure(), 'eth1');
    });
    expect(rates).toEqual([undefined, undefined, 10, undefined, undefined]);
  });

  test('each probe has its own baseline', () => {
    const { host, later } = fixtureHost({ 'proc/net/dev': dev({ eth0: 0 }) });
    const [often, seldom] = [probe('NETWORK', host), probe('NETWORK', host)];
    often();
    seldom();
    later(1, { 'proc/net/dev': dev({ eth0: 100 }) });
    expect(received(often())).toBe(100);
    later(1);
    expect([received(often()), received(seldom())]).toEqual([0, 50]);
  });

  test.each([
    [{}, ['eth0', 'eth0.7', 'br-lan', 'wg0', 'tap0']],
    [{ exclude: 'eth*' }, ['br-lan', 'wg0', 'tap0']],
    [{ interfaces: ['lo', 'veth*'] }, ['lo', 'veth12ab']],
  ])("with %j it picks from the host's interfaces, not the container's", (settings, expected) => {
    const names = 'lo eth0 eth0.7 veth12ab br-lan br-0123456789ab ifb0 sit0 wg0 vnet3 tap0 tap100i0'.split(' ');
    const { host, later } = fixtureHost({
      'proc/1/net/dev': dev(Object.fromEntries(names.map((name) => [name, 1]))),
      'proc/net/dev': dev({ inside0: 1 }),
    });
    const measure = probe('NETWORK', host, settings);
    measure();
    later(1);
    expect(distinct(measure(), 'interface')).toEqual(expected);
  });
});

describe('DISK_IO', () => {
  const line = (name: string, n: number, extra = 0) =>
    `   8       0 ${name} ${n} 0 ${n * 20} 0 ${n} 0 ${n * 40} 0 0 ${n * 500} 0${` ${n * 7}`.repeat(extra)}\n`;

  test.each([14, 18, 20])('lines of %i columns give the same figures', (columns) => {
    const { host, later } = fixtureHost({ 'proc/diskstats': line('sda', 1, columns - 14) });
    const measure = probe('DISK_IO', host);
    expect(values(measure())).toEqual({});
    later(2, { 'proc/diskstats': line('sda', 2, columns - 14) });
    expect(values(measure())).toEqual({
      'read_bytes_per_second{device="sda"}': 5120,
      'write_bytes_per_second{device="sda"}': 10_240,
      'busy_percent{device="sda"}': 25,
    });
    later(1, { 'proc/diskstats': line('sda', 5, columns - 14) });
    expect(values(measure())['busy_percent{device="sda"}']).toBe(100);
  });

  test.each([
    [{}, ['sda', 'sdp', 'nvme0n1', 'mmcblk0', 'dm-0', 'md127', 'xvda']],
    [{ devices: ['/dev/sda1', 'nbd*'] }, ['sda1', 'nbd0']],
    [{ exclude: ['sd?', '[dm]*'] }, ['nvme0n1', 'xvda']],
  ])('with %j it picks %j', (settings, expected) => {
    const names =
      'loop0 ram1 zram0 sr0 sda sda1 sdp nvme0n1 nvme0n1p2 nvme0c0n1 mmcblk0 mmcblk0p1 mmcblk0boot0 dm-0 md127 xvda xvda1';
    const { host, later } = fixtureHost({
      'proc/diskstats':
        names
          .split(' ')
          .map((name) => line(name, 1))
          .join('') + line('nbd0', 0),
    });
    const measure = probe('DISK_IO', host, settings);
    measure();
    later(1);
    expect(distinct(measure(), 'device')).toEqual(expected);
  });
});

test('a counter that was reset leaves its device unmeasured, which is no recovery', () => {
  const line = (name: string, bytes: number) => `${name}: ${bytes}${' 0'.repeat(15)}\n`;
  const dev = (eth0: number) => ({ 'proc/net/dev': `Inter-|\n face |\n${line('eth0', eth0)}${line('eth1', 5)}` });
  const { host, later } = fixtureHost(dev(1000));
  const measure = probe('NETWORK', host);
  expect(measure().reading.unmeasured).toEqual([{}]);
  later(1, dev(10));
  expect(measure().reading.unmeasured).toEqual([{ interface: 'eth0' }]);
});
