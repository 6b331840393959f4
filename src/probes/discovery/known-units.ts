import { discoveredName } from '../../model/discovered.ts';

/** The services that discovery knows, by the name of their unit without its instance and `.service`. */
const KINDS = [
  ['postgresql', /^postgresql(-[\d.]+)?$/],
  ['mysql', /^(mariadb|mysqld?)$/],
  ['redis', /^(redis|valkey)(-server)?$/],
  ['nginx', /^(nginx|openresty)$/],
  ['apache', /^(apache2|httpd)$/],
  ['caddy', /^caddy$/],
  ['lighttpd', /^lighttpd$/],
  ['exporter', /^(prometheus|[\w-]+[-_]exporter)$/],
  ['docker', /^docker$/],
  ['tls', /^(dovecot|postfix|exim4?|slapd)$/],
] as const;

export type Kind = (typeof KINDS)[number][0];

export interface KnownUnit {
  kind: Kind;
  /** Such as `redis-server`. */
  stem: string;
  /** What follows the `@`, if anything. */
  instance?: string;
  /** The probe's name, unless another unit has taken it. */
  name: string;
}

export function recognise(unit: string): KnownUnit | undefined {
  const [, stem = '', instance] = /^([^@]+)(?:@(.+))?\.service$/.exec(unit) ?? [];
  const kind = KINDS.find(([, pattern]) => pattern.test(stem))?.[0];
  if (kind === undefined) return undefined;
  const name = kind === 'exporter' ? stem.replace(/^prometheus[-_](?=.+[-_]exporter)/, '') : kind;
  return { kind, stem, instance, name: discoveredName(name) };
}
