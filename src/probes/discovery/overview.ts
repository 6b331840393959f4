// The part of discovery that is cheap enough for the daemon, which repeats it to notice a change.
import type { Discovered } from '../../model/discovered.ts';
import type { Host } from '../../system/host/host.ts';
import { mayExist } from './files.ts';
import { hostProbes } from './host-probes.ts';
import { recognise } from './known-units.ts';
import { tcpListeners } from './sockets.ts';
import { enabledUnits, readUnit, runningUnits, type Unit } from './units.ts';

export interface Overview {
  /** The known units that run, and those of earlier probes. */
  units: Unit[];
  hostProbes: Discovered[];
}

/** Why nothing is discovered on this host, if that is so. */
export function whyNoDiscovery(host: Host, env: NodeJS.ProcessEnv = process.env): string | undefined {
  if (env.PROBE_AGENT_DISCOVER === 'off') return 'PROBE_AGENT_DISCOVER is off';
  if (host.root !== '/') return "with --host-root, the host's addresses may not be this process's";
  return mayExist(host, '/run/systemd/system') ? undefined : 'this host does not run systemd';
}

export function readOverview(host: Host, earlier: readonly Discovered[]): Overview {
  const [running, enabled] = [runningUnits(host), enabledUnits(host)];
  const ofHost = hostProbes(host, running, enabled);
  const names = new Set([...running.filter(recognise), ...[...earlier, ...ofHost].flatMap(({ unit }) => unit ?? [])]);
  return {
    units: [...names].sort().map((name) => readUnit(host, name, enabled)),
    hostProbes: ofHost,
  };
}

/** The ports of these probes on which nothing listens. A reload may have moved a server to another. */
export function closedPorts(host: Host, probes: readonly Discovered[]): number[] {
  const ports = probes.flatMap(({ with: options }) => {
    const port = Number(options?.port ?? /:(\d+)\//.exec(String(options?.url))?.[1]);
    return Number.isNaN(port) ? [] : port;
  });
  const open = new Set(ports.length === 0 ? [] : tcpListeners(host).map(({ port }) => port));
  return ports.filter((port) => !open.has(port));
}
