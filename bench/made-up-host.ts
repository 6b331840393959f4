// Made-up results that move as the eight host built-ins do: about 100 series, once a minute.
import type { Result, Sample } from '../src/model/result.ts';
import { summarise } from '../src/probes/runner/summary.ts';

let seed = 1;
function random(): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}

type Source = () => Sample;
const noisy = (name: string, size: number, unit?: string, labels?: Sample['labels']): Source => {
  return () => ({ name, value: Math.round(-Math.log(random()) * size * 100) / 100, unit, labels });
};
const walk = (
  name: string,
  start: number,
  step: number,
  grain: number,
  unit?: string,
  labels?: Sample['labels'],
): Source => {
  let value = start;
  return () => {
    value += Math.round((random() - 0.45) * step) * grain;
    return { name, value, unit, labels };
  };
};
const disk = (mount: string): Source[] => [
  walk('used_percent', 100 / 3, 200, 4096 / 5.1e8, '%', { mount }),
  walk('size_bytes', 2 ** 36, 0, 0, 'B', { mount }),
  ...['used_bytes', 'available_bytes'].map((name) => walk(name, 2 ** 34, 200, 4096, 'B', { mount })),
  walk('inodes_used_percent', 12, 1.2, 0.25, '%', { mount }),
];
const device = (name: string): Source[] => [
  ...['read', 'write'].map((way) => noisy(`${way}_bytes_per_second`, 2e5, 'B/s', { device: name })),
  ...['reads', 'writes'].map((way) => noisy(`${way}_per_second`, 20, '/s', { device: name })),
  noisy('busy_percent', 3, '%', { device: name }),
];
const link = (name: string): Source[] =>
  ['receive', 'transmit'].flatMap((way) => [
    noisy(`${way}_bytes_per_second`, 5e4, 'B/s', { interface: name }),
    ...['errors', 'drops'].map((kind) => noisy(`${way}_${kind}_per_second`, 0.001, '/s', { interface: name })),
  ]);
const uptime = (): Source => {
  let minutes = 0;
  return () => ({ name: 'seconds', value: (minutes++ * 6000 + Math.round(random())) / 100, unit: 's' });
};

const newProbes = (): Record<string, Source[]> => ({
  CPU: ['busy', 'user', 'system', 'iowait', 'steal'].map((kind) => noisy(`${kind}_percent`, 8, '%')),
  LOAD: ['load1', 'load5', 'load15'].map((name) => noisy(name, 0.7)),
  MEMORY: [
    ...['total_bytes', 'swap_used_bytes'].map((name) => walk(name, 2 ** 33, 0, 0, 'B')),
    walk('available_bytes', 2 ** 32, 4000, 4096, 'B'),
    noisy('used_percent', 20, '%'),
  ],
  DISK_SPACE: ['/', '/boot', '/home', '/srv', '/var', '/var/log', '/backup'].flatMap(disk),
  DISK_IO: ['sda', 'sdb', 'sdc', 'nvme0n1', 'nvme1n1', 'md0'].flatMap(device),
  NETWORK: ['eth0', 'eth1', 'wg0'].flatMap(link),
  PROCESS_COUNT: ['processes', 'running', 'blocked', 'zombie'].map((name) => walk(name, 200, 3, 1)),
  UPTIME: [uptime()],
});

export const MADE_UP_PROBES: string[] = Object.keys(newProbes());
export const MADE_UP_SERIES: number = Object.values(newProbes()).flat().length;

/** Gives a function that makes the host's results of one minute. Each host's values go their own way. */
export function madeUpResults(host: string, names: string[] = MADE_UP_PROBES): (start: number) => Result[] {
  const probes = Object.entries(newProbes()).filter(([name]) => names.includes(name));
  const origin = hex(Math.floor(random() * 2 ** 32), 8);
  let runs = 0;
  return (start) =>
    probes.map(([probe, sources]) => {
      const time = start + Math.floor(random() * 4);
      const samples = sources.map((source) => source());
      return {
        time: new Date(time).toISOString(),
        host,
        probe,
        run_id: hex(time, 12) + origin + hex(runs++, 6),
        outcome: 'success',
        status: 'ok',
        message: summarise(samples),
        attempts: 1,
        duration_ms: Math.round(random() * 100) / 100,
        samples,
      };
    });
}

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, '0');
}
