export const SERVICE_USER = 'probe-agent';
export const UNIT = 'probe-agent.service';

/** Where `install` puts things. The unit file names `command` too. */
export const INSTALLED = {
  home: '/opt/probe-agent',
  /** A program folder for each install, so that a running agent never loads a part of another version. */
  releases: '/opt/probe-agent/releases',
  current: '/opt/probe-agent/current',
  command: '/opt/probe-agent/current/bin/probe-agent',
  link: '/usr/local/bin/probe-agent',
  unit: `/etc/systemd/system/${UNIT}`,
  catalog: '/usr/local/lib/systemd/catalog/probe-agent.catalog',
} as const;
