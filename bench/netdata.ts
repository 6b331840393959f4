import { mkdirSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { needPackages } from '../test/support/debian.ts';
import { Subject } from './processes.ts';

const OTHER_PLUGINS = [
  'timex',
  'checks',
  'idlejitter',
  'tc',
  'cgroups',
  'statsd',
  'apps',
  'perf',
  'nfacct',
  'slabinfo',
];

/** Debian's Netdata with only its host collectors, which stores their values each second. It has no TCP port. */
export class Netdata extends Subject {
  readonly #socket: string;

  /** `wrapper` must put it in a network namespace with no way out. */
  constructor(dir: string, wrapper: string[]) {
    needPackages('netdata-core');
    mkdirSync(dir);
    writeFileSync(join(dir, '.opt-out-from-anonymous-statistics'), '');
    writeFileSync(join(dir, 'netdata.conf'), settings(dir));
    super([...wrapper, 'env', 'DO_NOT_TRACK=1', '/usr/sbin/netdata', '-D', '-c', join(dir, 'netdata.conf')]);
    this.#socket = join(dir, 'web.sock');
  }

  /** In how many of the last so many seconds it stored a value of this chart. */
  async storedSeconds(chart: string, seconds: number): Promise<number> {
    const path = `/api/v1/data?chart=${encodeURIComponent(chart)}&after=-${seconds}`;
    const { data } = await new Promise<{ data: (number | null)[][] }>((resolve, reject) => {
      get({ socketPath: this.#socket, path }, (reply) => {
        if (reply.statusCode === 200) json(reply).then(resolve, reject);
        else reject(new Error(`Netdata has no chart ${chart}`));
      }).on('error', reject);
    });
    return data.filter(([, value]) => value !== null).length;
  }
}

function settings(dir: string): string {
  return `[global]
run as user = root
[directories]
${['config', 'log', 'cache', 'lib', 'home', 'lock'].map((name) => `${name} = ${dir}`).join('\n')}
[db]
update every = 1
[web]
bind to = unix:${dir}/web.sock
[health]
enabled = no
[ml]
enabled = no
[plugins]
proc = yes
diskspace = yes
enable running new plugins = no
netdata monitoring = no
${OTHER_PLUGINS.map((name) => `${name} = no`).join('\n')}
`;
}
