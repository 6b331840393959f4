import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { makeFiles } from '../../src/cortex/init.ts';
import { Store } from '../../src/store/store.ts';
import { PROGRAM, site } from '../support/cli.ts';
import { PATIENTLY } from '../support/daemon.ts';
import { startSshNetwork } from '../support/ssh-hosts.ts';

const PROBES = ['LOAD', 'UPTIME'];

/** The program in a network namespace. nsenter becomes it, so the signals reach it. */
function service(network: string, args: string[]) {
  const launch = () => {
    const child = spawn('nsenter', [`--net=${network}`, process.execPath, PROGRAM, ...args], { stdio: 'ignore' });
    return { child, closed: once(child, 'close') };
  };
  let running = launch();
  const kill = () => running.child.kill('SIGKILL') && running.closed;
  onTestFinished(async () => void (await kill()));
  return {
    crash: async () => {
      await kill();
      running = launch();
    },
    setLink: (state: 'up' | 'down') =>
      execFileSync('nsenter', [`--net=${network}`, 'ip', 'link', 'set', 'eth0', state]),
  };
}

function runIds(state: string, host: string) {
  const store = Store.read(state);
  const ids = PROBES.flatMap((probe) => [...store.results(host, probe)].map(({ run_id }) => run_id));
  store.close();
  return ids.sort();
}

test('a partition and repeated kill -9 on both sides end with the same run ids in the cortex as on the agents', async () => {
  const network = await startSshNetwork();
  onTestFinished(() => network.stop());
  const centre = site();
  const { address, network: namespace } = await network.addNamespace('cortex');
  const { joinTokenFile } = await makeFiles(centre, { listen: { host: address, port: 9750 }, names: [] }, () => {});
  const cortex = service(namespace, ['cortex', ...centre.flags]);
  const shipping = `outputs:\n  cortex: { url: "https://${address}:9750", join_token_file: ${joinTokenFile} }\n`;
  const agents = [];
  for (const host of ['web1', 'web2']) {
    const place = site({
      'default.yaml': `${shipping}probes:\n${PROBES.map((name) => `  ${name}: { every: 1s }\n`).join('')}`,
    });
    const own = service((await network.addNamespace(host)).network, ['run', '--host', host, ...place.flags]);
    agents.push({
      ...own,
      place,
      host,
      kept: () => runIds(place.state, host),
      arrived: () => runIds(centre.state, host),
    });
  }
  const [web1, web2] = agents;
  const grows = async (ids: () => string[]) => {
    const before = ids().length;
    await expect.poll(() => ids().length, PATIENTLY).toBeGreaterThan(before);
  };

  await Promise.all(agents.map(({ arrived }) => grows(arrived)));
  web1.setLink('down');
  const beforePartition = web1.kept();
  for (let round = 0; round < 3; round++) {
    // Each dies just as a batch has been stored, when its acknowledgement or its cursor may not have been.
    await grows(web2.arrived);
    await Promise.all([cortex.crash(), web2.crash(), grows(web1.kept).then(web1.crash)]);
    // And once more, at another point of its start each time.
    await sleep(500 * round);
    await web2.crash();
  }
  expect(beforePartition).toEqual(expect.arrayContaining(web1.arrived()));
  web1.setLink('up');
  await web1.crash();
  await grows(web1.arrived);
  await cortex.crash();

  for (const { place } of agents) place.write({ 'default.yaml': shipping });
  await Promise.all(agents.map(({ crash }) => crash()));
  for (const { kept, arrived } of agents) {
    await expect.poll(arrived, PATIENTLY).toEqual(kept());
    expect(kept().length).toBeGreaterThan(beforePartition.length);
  }
}, 240_000);
