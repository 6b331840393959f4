/** A probe that discovery has added. The last good config keeps these, so a field that is added must be optional. */
export interface Discovered {
  name: string;
  /** A built-in. */
  type: string;
  with?: Record<string, string | number | boolean | string[]>;
  every?: string;
  /** How it was found, for people. */
  found: string;
  /** The unit that it belongs to. It is kept until that is disabled or uninstalled. */
  unit?: string;
  /** The unit has been seen enabled. One that never was cannot be disabled, and is kept when it stops. */
  wasEnabled?: true;
  /** It checks only the unit, in place of the probe of this name, for which no address has answered. */
  replaces?: string;
  /** It lacks rights without a `user:`, so it stays off until the YAML has an entry for it. */
  needsUser?: true;
}

const DISCOVERABLE =
  /^(POSTGRESQL|MYSQL|REDIS|NGINX|APACHE|CADDY|LIGHTTPD|PROMETHEUS|CERT|LETSENCRYPT|DOCKER|CONTAINERS|RAID|SMART|SYSTEMD_UNITS|SYSTEMD_TIMERS|\w+_EXPORTER)(_|$)/;

/** Whether discovery could give a probe this name. */
export function isDiscoverable(name: string): boolean {
  return DISCOVERABLE.test(name);
}

/** A valid probe name made of these parts, with room for a suffix. */
export function discoveredName(...parts: (string | number)[]): string {
  const words =
    parts
      .join('_')
      .toUpperCase()
      .match(/[A-Z\d]+/g) ?? [];
  return words.join('_').slice(0, 56);
}
