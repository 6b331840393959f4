import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { type Disk, makeDisk, type VirtualMachine } from './support/virtual-machine.ts';

const ON_REQUEST = 'every: year, catch_up: false';
const YAML = `
watch: false
defaults: { retries: 0, timeout: 5m, evidence: false }
job_defaults: { evidence: false }
job_concurrency: 1
probes:
  EATS_MEMORY: { ${ON_REQUEST}, run: exec tail /dev/zero }
  CHILD_EATS_MEMORY: { ${ON_REQUEST}, run: 'tail /dev/zero; exit $?' }
  KILLS_ITSELF: { ${ON_REQUEST}, run: 'kill -KILL $$' }
  HEALTHY: { ${ON_REQUEST}, run: echo 1 }
  RAID: { every: 2s }
  SMART: { ${ON_REQUEST}, user: root }
  SMART_AS_AGENT: { ${ON_REQUEST}, type: SMART }
jobs:
  GROWS: { run: /grow, user: nobody, limits: { memory: 32MiB } }
  GROWS_IN_SANDBOX: { run: 'trap "exit 0" TERM; /grow; exit 0', limits: { memory: 32MiB } }
  SPINS: { run: /spin, user: nobody, limits: { cpu: 20% } }
  FORKS: { run: [/fork], user: nobody, limits: { tasks: 10 } }
`;

/** With no line end to go by, tail holds all its input. */
const GROW = `#!/bin/sh
set -e
for size in 8M 64M; do
  head -c $size /dev/zero | tail >/dev/null
  echo "held $size"
done
`;

/** Prints the share of a processor that it got, by the shell's own measure. */
const SPIN = `#!/bin/bash
TIMEFORMAT=%P
time while ((SECONDS < 5)); do :; done
`;

/** Prints a line for each child that it could start. The shell exits when a fork fails. */
const FORK = `#!/bin/sh
for child in $(seq 30); do
  sleep 5 &
  echo "child $child"
done
`;

/** The guest has no udev, so nothing may wait for a device. */
const CONSOLE_UNIT = `[Unit]
After=probe-agent.service
Wants=probe-agent.service
[Service]
Environment=MDADM_NO_UDEV=1
ExecStart=/bin/sh -c 'exec </dev/ttyS0 >/dev/ttyS0 2>&1; stty raw -echo; echo; echo console-ready; cat | sh'
`;

/** An IDE disk, which the guest calls sda, and two NVMe disks, of which the second says that its reliability is degraded. */
const DISKS = [
  ...['-drive', 'driver=null-co,read-zeroes=on,size=16M,if=ide'],
  ...['-drive', 'driver=null-co,read-zeroes=on,size=16M,if=none,id=healthy'],
  ...['-device', 'nvme,drive=healthy,serial=healthy'],
  ...['-drive', 'driver=null-co,read-zeroes=on,size=16M,if=none,id=failing'],
  ...['-device', 'nvme,drive=failing,serial=failing,smart_critical_warning=4'],
];

let disk: Disk;
let machine: VirtualMachine;
const sh = (script: string) => machine.sh(script);

/** The exit status of `trigger` tells the results' status. */
async function trigger(...names: string[]) {
  const results = jsonLines(await sh(`probe-agent trigger ${names.join(' ')} --force --json || true`));
  return names.map((name) => results.find(({ probe }) => probe === name));
}

/** The values of a result's samples that have this label, by name. */
function valuesOf(result: { samples: { name: string; value: number; labels?: object }[] }, label: string) {
  const samples = result.samples.filter(({ labels = {} }) => Object.values(labels).includes(label));
  return Object.fromEntries(samples.map(({ name, value }) => [name, value]));
}

beforeAll(async () => {
  disk = await makeDisk({
    'etc/probe-agent/default.yaml': YAML,
    'etc/systemd/system/console.service': CONSOLE_UNIT,
    grow: GROW,
    spin: SPIN,
    fork: FORK,
  });
  const kernel = 'systemd.unit=console.service systemd.show_status=false systemd.mask=ldconfig.service';
  machine = disk.boot({ kernel, devices: DISKS });
  await machine.waitFor((line) => line === 'console-ready');
  expect(await sh('stat -fc %T /sys/fs/cgroup; systemctl is-active probe-agent')).toBe('cgroup2fs\nactive');
});

afterAll(async () => {
  await machine?.cutPower();
  disk?.remove();
});

describe('a script that eats all memory', () => {
  const agentPid = () => sh('systemctl show --value -p MainPID probe-agent');

  test("is killed in place of the agent, at the service's MemoryMax and when the host has no more", async () => {
    const before = await agentPid();
    await sh('systemctl set-property --runtime probe-agent MemoryMax=150M');
    expect(await trigger('EATS_MEMORY')).toMatchObject([
      { outcome: 'failure', error: { kind: 'out_of_memory', message: 'killed for lack of memory' } },
    ]);
    await sh('systemctl set-property --runtime probe-agent MemoryMax=infinity');
    expect(await trigger('CHILD_EATS_MEMORY')).toMatchObject([{ error: { kind: 'out_of_memory', exit_code: 137 } }]);
    expect(await sh('dmesg | grep -o "constraint=[A-Z_]*"')).toBe(
      'constraint=CONSTRAINT_MEMCG\nconstraint=CONSTRAINT_NONE',
    );
    expect(await trigger('KILLS_ITSELF', 'HEALTHY')).toMatchObject([{ error: { kind: 'signal' } }, { status: 'ok' }]);
    expect(await agentPid()).toBe(before);
  });
});

describe('limits', () => {
  let results: Awaited<ReturnType<typeof trigger>>;
  // One command for all, since each start of Node is slow here. They run one at a time.
  beforeAll(async () => {
    results = await trigger('GROWS', 'GROWS_IN_SANDBOX', 'SPINS', 'FORKS');
  });

  test('memory: a job is killed once it exceeds it, also one that would go on to exit 0', () => {
    for (const result of results.slice(0, 2)) {
      expect(result).toMatchObject({ outcome: 'failure', status: 'crit', error: { kind: 'out_of_memory' } });
      expect(result.error.stderr.match(/held \w+/g)).toEqual(['held 8M']);
    }
  });

  test('cpu: a busy loop gets its share of an idle machine', () => {
    expect(results[2]).toMatchObject({ outcome: 'success' });
    expect(Number(results[2].message)).toBeGreaterThan(15);
    expect(Number(results[2].message)).toBeLessThan(25);
  });

  test('tasks: the fork that would exceed it fails', () => {
    expect(results[3]).toMatchObject({ outcome: 'failure' });
    // The script and the shell that watches each job's scope are the other two.
    expect(results[3].error.stderr).toMatch(/child 8\n.*Cannot fork/);
  });
});

describe('RAID agrees with mdadm', () => {
  /** The log's record of a run that began after this call. */
  async function nextResult() {
    const records = `grep '"probe":"RAID","outcome"' /var/log/probe-agent/probe-agent.log`;
    const wait = `until [ "$(${records} | wc -l)" -gt $((before + 1)) ]; do sleep 1; done`;
    return JSON.parse(await sh(`before=$(${records} | wc -l); ${wait}; ${records} | tail -n 1`));
  }

  /** Compares the probe's figures with those of `mdadm --detail`, and gives its result with mdadm's state. */
  async function compare() {
    const result = await nextResult();
    const detail = await sh('mdadm --detail /dev/md0');
    const field = (name: string) => new RegExp(`^ *${name} : (.*)`, 'm').exec(detail)?.[1].trim();
    expect(valuesOf(result, 'md0'), detail).toMatchObject({
      disks: Number(field('Raid Devices')),
      missing_disks: Number(field('Raid Devices')) - Number(field('Active Devices')),
      failed_disks: Number(field('Failed Devices')),
    });
    return { ...result, mdadm: field('State') };
  }

  test('a healthy mirror is ok', async () => {
    await sh(`modprobe -a loop raid1
      for n in 0 1 2; do truncate -s 16M /srv/member$n; losetup /dev/loop$n /srv/member$n; done
      mdadm --create /dev/md0 --run --assume-clean --level=1 --raid-devices=2 /dev/loop0 /dev/loop1`);
    expect(await compare()).toMatchObject({ status: 'ok', mdadm: 'clean' });
  });

  test('with a failed disk it is crit', async () => {
    await sh('mdadm /dev/md0 --fail /dev/loop1');
    const msg = expect.stringContaining('md0 is degraded (loop1 failed)');
    expect(await compare()).toMatchObject({ status: 'crit', msg, mdadm: 'clean, degraded' });
  });

  test('while a new disk is rebuilt it is warn', async () => {
    // The rebuild waits at sync_max.
    await sh('echo 8192 >/sys/block/md0/md/sync_max; mdadm /dev/md0 --remove /dev/loop1 --add /dev/loop2');
    expect(await compare()).toMatchObject({ status: 'warn', mdadm: 'clean, degraded, recovering' });
  });

  test('after the rebuild it is ok', async () => {
    await sh('echo max >/sys/block/md0/md/sync_max; mdadm --wait /dev/md0 || true');
    expect(await compare()).toMatchObject({ status: 'ok', mdadm: 'clean' });
  });

  test('an array that has gone is crit', async () => {
    await sh('mdadm --stop /dev/md0');
    expect(await nextResult()).toMatchObject({ status: 'crit' });
  });
});

test('SMART agrees with smartctl on an IDE disk and on a healthy and a failing NVMe disk', async () => {
  await sh('modprobe -a ata_piix sd_mod; until [ -b /dev/sda ]; do sleep 1; done');
  const [asRoot, asAgent] = await trigger('SMART', 'SMART_AS_AGENT');
  const verdicts = [];
  for (const device of ['/dev/sda', '/dev/nvme0', '/dev/nvme1']) {
    // The probe reads smartctl's JSON, so its text is the second opinion.
    const text = await sh(`smartctl --health --attributes ${device} || true`);
    const verdict = /self-assessment test result: (\w+)/.exec(text)?.[1];
    const temperature = /^Temperature: +(\d+)|Temperature_Cel.* - +(\d+)/m.exec(text)?.slice(1).find(Boolean);
    expect(valuesOf(asRoot, device), text).toMatchObject({
      passed: Number(verdict === 'PASSED'),
      temperature_celsius: Number(temperature),
    });
    verdicts.push(verdict);
  }
  expect(verdicts).toEqual(['PASSED', 'PASSED', 'FAILED']);
  expect(asRoot).toMatchObject({
    status: 'crit',
    message: expect.stringContaining('/dev/nvme1 reports that it is failing'),
  });
  expect(asAgent).toMatchObject({ outcome: 'failure', message: expect.stringContaining('user: root') });
});
