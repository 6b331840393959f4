// The probes that belong to the host as a whole, and need no connection to find.
import { type Discovered, discoveredName } from '../../model/discovered.ts';
import type { Host } from '../../system/host/host.ts';
import { mayExist, namesIn, readConfigFile } from './files.ts';
import { isInstalled } from './units.ts';

const ENGINE_SOCKETS = {
  'docker.socket': '/run/docker.sock',
  'snap.docker.dockerd.service': '/run/docker.sock',
  'podman.socket': '/run/podman/podman.sock',
};
const SMARTCTL = ['/usr/sbin/smartctl', '/usr/local/sbin/smartctl'];
const RENEWALS = '/etc/letsencrypt/renewal';
export const MAX_CERTIFICATES = 100;

export function hostProbes(host: Host, running: string[], enabled: Set<string>): Discovered[] {
  const found: Discovered[] = [{ name: 'SYSTEMD_UNITS', type: 'SYSTEMD_UNITS', found: 'this host runs systemd' }];
  const add = (type: string, how: string, every?: string): void =>
    void found.push({ name: type, type, every, found: how });
  if ([...running, ...enabled].some((unit) => unit.endsWith('.timer')))
    add('SYSTEMD_TIMERS', 'this host has timers', '5m');
  const isOpen = ([unit, socket]: [string, string]): boolean =>
    running.includes(unit) && isInstalled(host, unit) && mayExist(host, socket);
  const [unit, socket] = Object.entries(ENGINE_SOCKETS).find(isOpen) ?? [];
  if (unit) {
    // A connection to docker.socket would start a Docker that was stopped on purpose.
    const guard = unit === 'docker.socket' && enabled.has('docker.service') && { with: { unit: 'docker.service' } };
    const how = `${unit} listens on ${socket}`;
    found.push({ name: 'CONTAINERS', type: 'CONTAINERS', ...guard, unit, found: how, needsUser: true });
  }

  // A container sees the disks of its host.
  const devices = mayExist(host, '/run/systemd/container') ? [] : namesIn(host, '/sys/block');
  const hasArrays = devices.some((name) => name.startsWith('md'));
  const arrays = hasArrays ? readConfigFile(host, '/proc/mdstat').match(/^md\w+(?= : active)/gm) : null;
  if (arrays) add('RAID', `/proc/mdstat lists ${arrays.sort().join(', ')}`);
  const disks = devices.filter((name) => /^(sd[a-z]+|nvme\d+n\d+)$/.test(name));
  if (disks.length > 0 && SMARTCTL.some((path) => mayExist(host, path))) {
    const how = 'smartctl is installed, and the host has SATA, SAS or NVMe disks';
    found.push({ name: 'SMART', type: 'SMART', found: how, needsUser: true });
  }
  return [...found, ...letsEncrypt(host)];
}

/** certbot closes its certificates to all but root, and leaves the list of them open. */
function letsEncrypt(host: Host): Discovered[] {
  const names = namesIn(host, RENEWALS).flatMap((file) => /^([\w.-]+)\.conf$/.exec(file)?.[1] ?? []);
  return names.slice(0, MAX_CERTIFICATES).map((name): Discovered => {
    const file = `/etc/letsencrypt/live/${name}/cert.pem`;
    return {
      name: discoveredName('LETSENCRYPT', name),
      type: 'TLS_EXPIRY',
      with: { file },
      found: `${RENEWALS}/${name}.conf exists`,
      needsUser: readConfigFile(host, file) === '' || undefined,
    };
  });
}
