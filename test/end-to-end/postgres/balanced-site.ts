import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Site, USER } from '../../../scripts/demo/site.ts';
import { Accounts } from '../../../src/cortex/logins/accounts.ts';
import { connectDatabase } from '../../../src/cortex/open-storage.ts';
import { databaseYaml, JOIN_TOKEN } from '../../support/cortex.ts';
import { needPackages } from '../../support/debian.ts';
import { freePort } from '../../support/postgres.ts';

const NGINX = '/usr/sbin/nginx';
const CORTEXES = ['cortex-a', 'cortex-b'];

/** Two cortexes on one database, behind an nginx that sends each request to the next of them. */
export class BalancedSite extends Site {
  readonly #database: Promise<string>;
  #ports: number[] = [];
  #nginx: ChildProcess | undefined;

  constructor(database: Promise<string>) {
    super();
    this.#database = database;
  }

  override async startCortex(yaml = '') {
    const url = await this.#database;
    if (this.#ports.length === 0) {
      this.#ports = await Promise.all([freePort(), freePort(), freePort()]);
      this.url = `http://127.0.0.1:${this.#ports[2]}`;
      this.write({ 'join.token': JOIN_TOKEN });
      const storage = await connectDatabase(this.dir, { url });
      await new Accounts(storage.accounts).addUser({ who: 'demo' }, USER, 'admin', this.password);
      await storage.close();
    }
    const starts = CORTEXES.map((name, index) => {
      const own = `listen: 127.0.0.1:${this.#ports[index]}\nbehind_proxy: 127.0.0.1\njoin_token_file: ../join.token\n`;
      this.write({ [`${name}/cortex.yaml`]: own + databaseYaml(url) + yaml });
      return this.serve(name, ['cortex', '--log-format', 'json', ...this.flags(name, name)]);
    });
    await Promise.all(starts);
    await this.#startNginx();
  }

  /** With no name it stops nginx and both cortexes. */
  override async stop(name?: string) {
    if (name !== undefined) return super.stop(name);
    await this.#stopNginx();
    await Promise.all(CORTEXES.map((each) => super.stop(each)));
  }

  override async close() {
    await this.#stopNginx();
    await super.close();
  }

  async #startNginx() {
    if (!existsSync(NGINX)) needPackages('nginx-light');
    const [a, b, port] = this.#ports;
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
    this.write({
      'nginx.conf': `daemon off; master_process off; pid nginx.pid; events {}
http {
  access_log off; ${temporary.join(' ')}
  upstream cortex { server 127.0.0.1:${a}; server 127.0.0.1:${b}; }
  server {
    listen 127.0.0.1:${port};
    location / {
      proxy_pass http://cortex;
      proxy_set_header Host $http_host;
      proxy_set_header X-Forwarded-For $remote_addr;
      proxy_set_header X-Forwarded-Proto $scheme;
      client_max_body_size 8m;
    }
  }
}
`,
    });
    const flags = ['-p', this.dir, '-c', join(this.dir, 'nginx.conf'), '-e', 'stderr'];
    const nginx = spawn(NGINX, flags, { stdio: ['ignore', 'ignore', 'inherit'] });
    this.#nginx = nginx;
    while (!(await fetch(`${this.url}/healthz`).catch(() => undefined))?.ok) {
      if (nginx.exitCode !== null) throw new Error('nginx did not start');
      await sleep(100);
    }
  }

  async #stopNginx() {
    const nginx = this.#nginx;
    this.#nginx = undefined;
    if (nginx?.kill()) await once(nginx, 'exit');
  }
}
