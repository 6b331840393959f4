import { join } from 'node:path';
import { MINUTE } from '../../src/base/text/quantity.ts';
import { loadKit } from '../../src/config/load.ts';
import { Host } from '../../src/system/host/host.ts';
import { readIdentity } from '../../src/system/host/identity.ts';
import { ownKit, shopKit, shopReadings, shopRoot } from './kit.ts';
import { HOSTS, past } from './shop.ts';
import { Site, USER } from './site.ts';

const OWN_HOST = 'this-machine';

const site = new Site();
let ending: Promise<never> | undefined;

function end(code: number): void {
  ending ??= site.close().then(() => process.exit(code));
}

const rootOf = (host: string): string => join(site.dir, 'roots', host);

async function invent(host: string): Promise<void> {
  site.write(shopRoot(host));
  const kit = loadKit({ kit: join(site.dir, 'shop'), host, hostRoot: rootOf(host) });
  if (!kit.ok) throw new Error(kit.errors.join('\n'));
  site.remember(host, past(host, kit.config.probes, await readIdentity(new Host(rootOf(host)))));
}

async function start(): Promise<void> {
  console.log('Starting a cortex and its agents…');
  await site.startCortex();
  site.write({ ...ownKit(site.outputs), ...shopKit(site.outputs), ...shopReadings(Date.now()) });
  for (const host of HOSTS) await invent(host);
  const starting = HOSTS.map((host) => site.startAgent(host, 'shop', '--host-root', rootOf(host)));
  await Promise.all([...starting, site.startAgent(OWN_HOST, 'own')]);
  // Half-way between two runs, so that no probe reads a file while it is written.
  const renew = (): void => void (ending ?? site.write(shopReadings(Date.now())));
  setTimeout(() => setInterval(renew, MINUTE), 1.5 * MINUTE - (Date.now() % MINUTE));
  console.log(`
  Dashboard  ${site.url}
  User       ${USER}
  Password   ${site.password}

"${OWN_HOST}" is a real agent that measures this machine.
The hosts of the group "made-up" are real agents too, but their readings and their history are made up.
Everything is in ${site.dir}. Ctrl-C stops it all and removes that folder.`);
}

for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => end(0));
start().catch((error: Error) => {
  if (ending === undefined) console.error(error.message);
  end(1);
});
