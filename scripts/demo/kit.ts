import type { Files } from '../../test/support/files.ts';
import { HOSTS, readings } from './shop.ts';

const DEFAULTS = `timezone: UTC
probes:
  CPU: { run: &made-up [./made-up], every: 5m }
  MEMORY: { run: *made-up, every: 5m, warn: used_percent >= 90, crit: used_percent >= 97 }
  DISK_SPACE: { run: *made-up, every: 5m, warn: used_percent >= 80, crit: used_percent >= 90 }
  INVENTORY: true
`;

type Machine = [
  system: string,
  kernel: string,
  vendor: string,
  model: string,
  cpu: string,
  threads: number,
  gibibytes: number,
];
const SERVER: Machine = [
  'Debian GNU/Linux 12 (bookworm)',
  '6.1.0-28-amd64',
  'Dell Inc.',
  'PowerEdge R6515',
  'AMD EPYC 7313P',
  32,
  256,
];
const GUEST: Machine = [
  'Ubuntu 24.04.1 LTS',
  '6.8.0-51-generic',
  'QEMU',
  'Standard PC',
  'Intel Xeon Silver 4314',
  4,
  16,
];

const MADE_UP = `#!/bin/bash
. "$PROBE_LIB"
. "../readings/$PROBE_HOST.$PROBE_NAME"
`;

/** It really fails on db-2, so that there is a failing line to show. */
const BACKUP = `#!/bin/bash
. "$PROBE_LIB"

copy_to() {
  cp "$TMPDIR/shop.dump" "$1/shop.dump"
}

upload() {
  local target=$PROBE_STATE_DIR
  [[ $PROBE_HOST != db-2 ]] || target=$TMPDIR/offsite
  copy_to "$target"
}

step dump touch "$TMPDIR/shop.dump"
step upload upload
sample size_bytes 45097156608 B
`;

/** The kit of the invented shop's hosts. */
export function shopKit(outputs: string): Files {
  const probe = (name: string, warn: string): string =>
    `probes:\n  ${name}: { run: [./made-up], every: 5m, warn: ${warn} }\n`;
  return {
    'shop/default.yaml': DEFAULTS + outputs,
    'shop/groups/made-up.yaml': 'hosts: ["*"]\n',
    'shop/groups/db.yaml': 'hosts: ["db-*"]\n',
    'shop/groups/web.yaml': `hosts: ["web-*"]\n${probe('SHOP', 'response_seconds > 0.5')}`,
    'shop/groups/mail.yaml': `hosts: ["mail-*"]\n${probe('MAIL_QUEUE', 'messages > 200')}`,
    'shop/made-up': MADE_UP,
    'shop/probes/daily/probe_BACKUP.sh': BACKUP,
  };
}

/** What the shop's probes will say when they next run, as calls of the shell library. */
export function shopReadings(time: number): Files {
  const files = HOSTS.flatMap((host) =>
    readings(host, time).map(([probe, samples]) => {
      const lines = samples.map(({ name, value, unit = '', labels = {} }) =>
        ['sample', name, value, unit, ...Object.entries(labels).map((pair) => pair.join('='))].join(' '),
      );
      return [`readings/${host}.${probe}`, `${lines.join('\n')}\n`];
    }),
  );
  return Object.fromEntries(files);
}

/** The kit of the one host that measures something: this machine. */
export function ownKit(outputs: string): Files {
  const probes = ['CPU', 'LOAD', 'MEMORY', 'DISK_SPACE', 'DISK_IO', 'NETWORK'].map(
    (name) => `  ${name}: { every: 5s }\n`,
  );
  return { 'own/default.yaml': `probes:\n${probes.join('')}  INVENTORY: true\n${outputs}` };
}

/** The files from which INVENTORY learns what one of the shop's hosts is, below `roots/HOST`. */
export function shopRoot(host: string): Files {
  const [system, kernel, vendor, model, cpu, threads, gibibytes] = host.startsWith('db') ? SERVER : GUEST;
  const files = {
    'etc/os-release': `PRETTY_NAME="${system}"`,
    'proc/sys/kernel/osrelease': kernel,
    'proc/cpuinfo': Array.from({ length: threads }, (_, n) => `processor : ${n}\nmodel name : ${cpu}\n`).join('\n'),
    'proc/meminfo': `MemTotal: ${gibibytes * 2 ** 20} kB\nMemFree: 1 kB\nMemAvailable: 1 kB`,
    'sys/class/dmi/id/sys_vendor': vendor,
    'sys/class/dmi/id/product_name': model,
  };
  return Object.fromEntries(Object.entries(files).map(([path, text]) => [`roots/${host}/${path}`, `${text}\n`]));
}
