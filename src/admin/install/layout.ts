export const UNIT = 'probe-agent.service';
/** Installed with the agent's, and off until someone enables the timer. */
export const DEPLOY_UNITS: string[] = ['probe-agent-deploy.timer', 'probe-agent-deploy.service'];

/** The agent's unit starts the sockets, so none of these is enabled. */
export const HELPER_UNITS: string[] = [
  'probe-agent-user.socket',
  'probe-agent-sandbox.socket',
  'probe-agent-user@.service',
  'probe-agent-sandbox@.service',
];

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
