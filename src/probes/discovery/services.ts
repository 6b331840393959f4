// Where each kind of service listens. An address counts only if the service's settings or its defaults name it.
import type { Discovered } from '../../model/discovered.ts';
import type { Host } from '../../system/host/host.ts';
import { endpoint } from '../builtins/target.ts';
import { expand, mayExist, readConfigFile } from './files.ts';
import type { Kind, KnownUnit } from './known-units.ts';
import { type Binding, inRun, parseBinding } from './sockets.ts';
import { debianCluster } from './units.ts';
import { apacheSites, nginxSites, type Site } from './web-config.ts';

/** A way to reach a service: the built-in's options, and the address for people. */
export interface Address {
  with: NonNullable<Discovered['with']>;
  shown: string;
}

/** What is known of one running unit. */
export interface RunningService extends KnownUnit {
  host: Host;
  unit: string;
  /** The command lines of its first processes. */
  commands: () => string;
  /** The Unix sockets on which anything listens. */
  sockets: () => string[];
  /** The local addresses at which this unit's users, or root, listen on a binding. */
  reach: (binding: Binding) => string[];
}

export interface Listening {
  /** The built-in that checks it. Without one, only its unit can be checked. */
  type?: string;
  /** Best first. */
  addresses: Address[];
  /** What its settings say it serves with TLS. Undefined if they could not be read. */
  tlsSites?: Site[];
}

const MYSQL_FILES = ['/etc/my.cnf', '/etc/my.cnf.d/*.cnf', '/etc/mysql/my.cnf', '/etc/mysql/*.d/*.cnf'];
const MYSQL_SOCKETS = ['/run/mysqld/mysqld.sock', '/var/lib/mysql/mysql.sock', '/run/mysql/mysql.sock'];
const TLS_PORTS: Record<string, number[]> = { dovecot: [993, 995], slapd: [636] };
const SMTPS_PORT = 465;
const EXPORTER_PORTS: Record<string, number> = {
  PROMETHEUS: 9090,
  NODE_EXPORTER: 9100,
  HAPROXY_EXPORTER: 9101,
  STATSD_EXPORTER: 9102,
  MYSQLD_EXPORTER: 9104,
  NGINX_EXPORTER: 9113,
  ELASTICSEARCH_EXPORTER: 9114,
  BLACKBOX_EXPORTER: 9115,
  SNMP_EXPORTER: 9116,
  APACHE_EXPORTER: 9117,
  BIND_EXPORTER: 9119,
  REDIS_EXPORTER: 9121,
  PGBOUNCER_EXPORTER: 9127,
  MEMCACHED_EXPORTER: 9150,
  POSTFIX_EXPORTER: 9154,
  POSTGRES_EXPORTER: 9187,
  MONGODB_EXPORTER: 9216,
  PROCESS_EXPORTER: 9256,
  IPMI_EXPORTER: 9290,
  SMARTCTL_EXPORTER: 9633,
};

export const SERVICES: Record<Kind, (service: RunningService) => Listening> = {
  postgresql(service) {
    const folder = debianCluster(service.unit)?.folder;
    const files = folder ? expandAll(service.host, [`${folder}/postgresql.conf`, `${folder}/conf.d/*.conf`]) : [];
    const written = lastSetting(files.map((file) => readConfigFile(service.host, file)).join('\n'), 'port');
    const port = Number(/ (?:-p ?|-c port=|--port=)(\d+)/.exec(service.commands())?.[1] ?? written ?? 5432);
    // With the socket, "user: postgres" needs no password.
    const sockets = socketsOf(service, [`/run/postgresql/.s.PGSQL.${port}`]);
    return { type: 'POSTGRESQL', addresses: [...sockets, ...portsOf(service, { port })] };
  },

  mysql(service) {
    // The shared files are for the default instance.
    const files = service.instance === undefined ? expandAll(service.host, MYSQL_FILES) : [];
    const sections = files.flatMap((file) => readConfigFile(service.host, file).split(/^(?=\[)/m));
    const text = sections.filter((section) => /^\[(mysqld|mariadbd?|server|client-server)\]/.test(section)).join('\n');
    const setting = (key: string): string | undefined =>
      new RegExp(`--${key}=(\\S+)`).exec(service.commands())?.[1] ?? lastSetting(text, key);
    const [socket, port = service.instance === undefined ? '3306' : undefined] = [setting('socket'), setting('port')];
    const sockets = socket ? [inRun(socket)] : service.instance === undefined ? MYSQL_SOCKETS : [];
    // With the socket, "user: root" needs no password.
    return { type: 'MYSQL', addresses: [...socketsOf(service, sockets), ...portsOf(service, { port: Number(port) })] };
  },

  redis(service) {
    // Its config is closed to others, but its process title names its port.
    const title = /-server \S*:(\d+)\b/.exec(service.commands())?.[1];
    const port = title ?? (service.instance === undefined ? 6379 : undefined);
    return { type: 'REDIS', addresses: portsOf(service, { port: Number(port) }) };
  },

  nginx(service) {
    const usual = service.stem === 'nginx' ? '/etc/nginx' : '/usr/local/openresty/nginx/conf';
    const file = / -c (\/\S+)/.exec(service.commands())?.[1] ?? `${usual}/nginx.conf`;
    return webServer(service, nginxSites(service.host, file));
  },

  apache(service) {
    const root = `/etc/${service.stem}${service.stem === 'apache2' && service.instance ? `-${service.instance}` : ''}`;
    const files = ['apache2.conf', 'conf/httpd.conf', 'httpd.conf'].map((name) => `${root}/${name}`);
    const file = / -f (\/\S+)/.exec(service.commands())?.[1] ?? files.find((each) => mayExist(service.host, each));
    return webServer(service, file === undefined ? [] : apacheSites(service.host, file, root));
  },

  // Caddy renews its own certificates, and answers TLS only for their names.
  caddy(service) {
    const text = readConfigFile(service.host, '/etc/caddy/Caddyfile');
    const plainPorts = [...text.matchAll(/^(?:http:\/\/[^\s:]*)?:(\d+)/gm)].map(([, port]) => Number(port));
    const hasNamedSite = /^(https?:\/\/)?[\w*-]+(\.[\w-]+)+/m.test(text);
    const ports = [...plainPorts, ...(hasNamedSite ? [Number(/^\s*http_port (\d+)/m.exec(text)?.[1] ?? 80)] : [])];
    return webServer(
      service,
      ports.map((port) => ({ port, isTls: false })),
    );
  },

  lighttpd(service) {
    const text = readConfigFile(service.host, '/etc/lighttpd/lighttpd.conf');
    const port = Number(lastSetting(text, 'server\\.port') ?? 80);
    return webServer(service, text === '' ? [] : [{ port, isTls: false }]);
  },

  exporter(service) {
    const flag = (name: string): string | undefined =>
      new RegExp(`-web\\.${name}[= ](\\S+)`).exec(service.commands())?.[1];
    const written = flag('listen-address');
    const binding = written === undefined ? { port: EXPORTER_PORTS[service.name] ?? 0 } : parseBinding(written);
    const path = /^\/[\w./-]*$/.exec(flag('telemetry-path') ?? '')?.[0] ?? '/metrics';
    const addresses = (binding ? service.reach(binding) : []).map((address) => {
      const url = `http://${endpoint(address, binding?.port ?? 0)}${path}`;
      return { with: { url }, shown: url };
    });
    return { type: 'PROMETHEUS', addresses };
  },

  docker: () => ({ addresses: [] }),

  tls: ({ stem }) => ({
    addresses: [],
    tlsSites: (TLS_PORTS[stem] ?? [SMTPS_PORT]).map((port) => ({ port, isTls: true })),
  }),
};

function webServer(service: RunningService, sites: Site[]): Listening {
  const tlsPorts = new Set(sites.filter(({ isTls }) => isTls).map(({ port }) => port));
  const urls = sites
    .toSorted((a, b) => Number(tlsPorts.has(a.port)) - Number(tlsPorts.has(b.port)) || a.port - b.port)
    .flatMap((site) => {
      const scheme = tlsPorts.has(site.port) ? 'https' : 'http';
      return service.reach(site).map((address) => `${scheme}://${endpoint(address, site.port)}/`);
    });
  const addresses = [...new Set(urls)].map(
    (url): Address => ({ with: url.startsWith('https') ? { url, insecure: true } : { url }, shown: url }),
  );
  return { type: 'NGINX', addresses, tlsSites: sites.length > 0 ? sites.filter(({ isTls }) => isTls) : undefined };
}

function portsOf(service: RunningService, binding: Binding): Address[] {
  const { port } = binding;
  return service.reach(binding).map((host) => ({ with: { host, port }, shown: endpoint(host, port) }));
}

function socketsOf(service: RunningService, paths: string[]): Address[] {
  const listening = service.sockets();
  return paths.filter((path) => listening.includes(path)).map((socket) => ({ with: { socket }, shown: socket }));
}

function expandAll(host: Host, patterns: string[]): string[] {
  return patterns.flatMap((pattern) => expand(host, pattern));
}

/** The last value of `key = value` in a config file. */
function lastSetting(text: string, key: string): string | undefined {
  return [...text.matchAll(new RegExp(`^[ \\t]*${key}[ \\t]*[= ][ \\t]*['"]?([^\\s'"#]+)`, 'gm'))].at(-1)?.[1];
}
