// What /proc and /etc say, below a host root.
import { fullHostName } from '../../../src/config/host-name.ts';
import { containerCpus, containerCpuUsage, containerMemory } from '../../../src/system/host/container.ts';
import { Host, MalformedFileError } from '../../../src/system/host/host.ts';
import { readIdentity } from '../../../src/system/host/identity.ts';
import { readAddresses } from '../../../src/system/host/interfaces.ts';
import { parseMountinfo } from '../../../src/system/host/mountinfo.ts';
import * as proc from '../../../src/system/host/proc.ts';
import { ProcessStates } from '../../../src/system/host/process-states.ts';
import { fullName, listProcesses, readArguments, readStatus } from '../../../src/system/host/processes.ts';
import { reclaimableArc } from '../../../src/system/host/zfs.ts';
import { counterFiles } from '../../../src/system/process/out-of-memory.ts';
import { writeFiles } from '../../support/files.ts';
import { ofText, type Target, type Targets } from '../target.ts';

const FILES = {
  'proc/stat': 'cpu  1 2 3 4 5 6 7 8 0 0\ncpu0 1 2 3 4\nprocesses 9\n',
  'proc/loadavg': '0.10 0.20 0.30 1/99 123\n',
  'proc/uptime': '12.5 40.1\n',
  'proc/meminfo': 'MemTotal:  1000 kB\nMemFree: 200 kB\nCached: 1 kB\nSwapTotal: 5 kB\n',
  'proc/pressure/io': 'some avg10=0.00 avg60=1.50 total=1\nfull avg10=0.00 avg60=0.50 total=1\n',
  'proc/diskstats': '   8  0 sda 1 2 3 4 5 6 7 8 9 10 11\n',
  'proc/net/dev': 'Inter-| Receive\n  eth0: 1 2 3 4 5 6 7 8 9 10\n',
  'proc/7/stat': '7 (a) b) S 1 7 7 0 -1 0 0 0 0 0 3 4 0 0 20 0 1 0 99 0\n',
  'proc/7/status': 'Name:\ta\nUid:\t0\t0\t0\t0\nVmRSS:\t  12 kB\n',
  'proc/7/cmdline': '/bin/sh\0/srv/a) b: worker\0-x\0',
  'proc/spl/kstat/zfs/arcstats': 'name type data\nc_min 4 10\nsize 4 30\n',
  'sys/fs/cgroup/memory.max': '4096\n',
  'sys/fs/cgroup/memory.current': '2048\n',
  'sys/fs/cgroup/memory.stat': 'anon 1\ninactive_file 1024\n',
  'sys/fs/cgroup/cpu.max': '50000 100000\n',
  'sys/fs/cgroup/cpu.stat': 'user_usec 3\nsystem_usec 4\n',
  'sys/fs/cgroup/cpuset.cpus.effective': '0-3,8\n',
  'proc/net/route': 'eth0\t0000000A\t00000000\t0001\t0\t0\t0\t00FFFFFF\t0\n',
  'proc/net/fib_trie': '  |-- 10.0.0.2\n     /24 link UNICAST\n     /32 host LOCAL\n',
  'proc/net/if_inet6': '20010db8000000000000000000000001 02 40 00 80     eth0\n',
  'proc/cpuinfo': 'processor\t: 0\nmodel name\t: Z9\nphysical id\t: 0\ncore id\t: 0\nflags\t: fpu hypervisor\n',
  'etc/os-release': 'ID=debian\nPRETTY_NAME="Debian \\"12\\""\n',
  'etc/hostname': '# name\nweb1\n',
  'etc/hosts': '127.0.1.1 web1.a.example web1 # own\n',
};
const every = () => true;

/** An input is the number of one of the files, in a byte, and its content. The other files are valid. */
function ofHost(files: (keyof typeof FILES)[], read: (host: Host) => boolean | Promise<boolean>): Target {
  return {
    seeds: files.map((file, index) => String.fromCharCode(index) + FILES[file]),
    refusals: [MalformedFileError],
    parse: (bytes, root) => {
      writeFiles(root, Object.fromEntries(files.map((file) => [file, FILES[file]])));
      writeFiles(root, { [files[(bytes[0] ?? 0) % files.length]]: bytes.subarray(1) });
      return read(new Host(root));
    },
  };
}

export const KERNEL: Targets = {
  'proc-figures': ofHost(['proc/stat', 'proc/loadavg', 'proc/uptime', 'proc/meminfo'], (host) =>
    [proc.readCpuTimes, proc.readLoad, proc.readUptime, proc.readMemory].every((read) => read(host)),
  ),
  'proc-counters': ofHost(['proc/pressure/io', 'proc/diskstats', 'proc/net/dev'], (host) => {
    const counters = [proc.readDiskCounters(host, every), proc.readInterfaceCounters(host, every)];
    return 'some' in proc.readPressure(host, 'io') && counters.every(({ size }) => size > 0);
  }),
  'proc-processes': ofHost(['proc/7/stat', 'proc/7/status'], (host) =>
    listProcesses(host).some((one) => readStatus(host, one).uid === 0),
  ),
  'process-table': ofHost(['proc/7/stat', 'proc/7/cmdline'], async (host) => {
    const names = listProcesses(host).map(async (one) =>
      fullName(host, one, (await readArguments(host, one, 60_000)) ?? []),
    );
    return new ProcessStates(host).count().processes === 1 && (await Promise.all(names)).includes('a) b');
  }),
  limits: ofHost(
    ['proc/stat', ...(Object.keys(FILES) as (keyof typeof FILES)[]).filter((file) => /cgroup|zfs/.test(file))],
    (host) => {
      const memory = containerMemory(host, { total: 8192, available: 8192, swapTotal: 0, swapFree: 0 });
      return [reclaimableArc(host), memory?.available, containerCpus(host), containerCpuUsage(host).user].every(
        Boolean,
      );
    },
  ),
  'proc-addresses': ofHost(
    ['proc/net/route', 'proc/net/fib_trie', 'proc/net/if_inet6'],
    (host) => readAddresses(host).length === 2,
  ),
  identity: ofHost(['proc/meminfo', 'proc/cpuinfo', 'etc/os-release', 'etc/hostname', 'etc/hosts'], async (host) => {
    const { os } = await readIdentity(host);
    return fullHostName(host.root) === 'web1.a.example' && os.id === 'debian';
  }),
  mountinfo: ofText(
    [
      '1 1 8:1 / / rw - ext4 /dev/sda1 rw\n2 1 8:2 /b /mnt/a\\040b rw shared:1 - xfs x ro,a\n3 1 0:3 / /mnt rw - nfs a:/ rw\n',
    ],
    (text) => parseMountinfo(text).size > 0,
  ),
  cgroup: ofText(['4:cpu,memory,io:/a\n0::/system.slice/a.service\n'], (text) => counterFiles(text).length > 1),
};
