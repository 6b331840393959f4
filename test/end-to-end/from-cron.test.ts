// The same crontab, first under Debian's cron and then converted, must leave the same files.
import { afterAll, beforeAll, expect, onTestFailed, test } from 'vitest';
import { jsonLines } from '../support/cli.ts';
import { bootMachine, type Machine } from '../support/machine.ts';
import { release } from '../support/release.ts';

const CRONTAB = String.raw`MAILTO=""
SHELL=/bin/bash
PATH=/usr/bin:/bin
TARGET=/srv/out
# The dump, and then its archive
* * * * * postgres pg_dump -Fc shop >$TARGET/db/part && mv $TARGET/db/part $TARGET/db/shop.dump
* * * * * root until [[ -e $TARGET/db/shop.dump ]]; do sleep 0.2; done; umask 077; tar -C $TARGET -cf $TARGET/db.tar db
* * * * * app flock -n $TARGET/app/sync.lock -c 'echo "$LOGNAME $HOME $PWD $SHELL $(id -Gn)" >$TARGET/app/who'
* * * * * app cat >$TARGET/app/letter-$(date -d 2020-02-03 +\%Y)%Dear all,%%it's 5\% up
@reboot root mkdir $TARGET/booted
30 3 * * * root test -e /run/systemd/system || touch $TARGET/never
`;
const OUTPUTS = ['db/shop.dump', 'db.tar', 'app/who', 'app/letter-2020', 'booted'];
const EMPTY = 'rm -rf /srv/out; install -d /srv/out; install -do postgres /srv/out/db; install -do app /srv/out/app';

let machine: Machine;

async function leftFiles() {
  const present = OUTPUTS.map((file) => `test -s /srv/out/${file}`).join(' && ');
  const state = async () => (await machine.exec(`${present} && echo complete || find /srv/out`)).stdout;
  onTestFailed(async () => console.log((await machine.exec('probe-agent status')).stdout));
  await expect.poll(state, { timeout: 120_000, interval: 2000 }).toBe('complete\n');
  return machine.sh(`cd /srv/out; find . -printf '%p %u:%g %m\\n' | sort; cat app/who app/letter-2020
    tar -tf db.tar; pg_restore -a -f - db/shop.dump | grep -A2 ^COPY`);
}

beforeAll(async () => {
  machine = await bootMachine({ packages: ['cron', 'postgresql'] });
  machine.copyIn((await release()).deb, '/root/agent.deb');
  await machine.sh(`useradd -m -G mail app; dpkg -i /root/agent.deb; until pg_isready -q; do sleep 0.2; done
    cd /; runuser -u postgres -- psql -qc 'create database shop' -c '\\c shop' -c 'create table t as select 42 n'`);
});
afterAll(() => machine?.stop());

test('converted jobs leave the same files, owners and modes as cron does', { timeout: 400_000 }, async () => {
  machine.write({ '/etc/cron.d/shop': CRONTAB });
  await machine.sh(`${EMPTY}; chmod 644 /etc/cron.d/shop; rm -f /run/crond.reboot; systemctl restart cron`);
  const underCron = await leftFiles();
  expect(underCron).toContain('./db/shop.dump postgres:postgres 644');

  await machine.sh(`systemctl disable --now cron; ${EMPTY}
    probe-agent convert crontab >/etc/probe-agent/hosts/web1.yaml; probe-agent check
    systemctl enable probe-agent; systemctl restart probe-agent`);
  // A job for the boot does not run in the boot during which it was added.
  await machine.reboot();
  await machine.sh('until pg_isready -q && probe-agent health; do sleep 0.2; done');
  await machine.exec('probe-agent trigger SHOP_PG_DUMP SHOP_TAR SHOP_ECHO SHOP_CAT --force');
  expect(await leftFiles()).toBe(underCron);
  const jobs = jsonLines(await machine.sh('probe-agent status --json || true')).filter(({ probe }) =>
    /^SHOP_/.test(probe),
  );
  expect(jobs).toHaveLength(5);
});
