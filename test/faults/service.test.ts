import { expect, test } from 'vitest';
import { LOGS, SLOWLY, STATE, service } from './rig/service.ts';
import { EVERYDAY, kitText } from './rig/victim.ts';

test('a stalled or stopped journald, a kill and deleted folders each pass without help', async () => {
  // Enough records to fill the journal's socket in a moment.
  const chatter = Object.fromEntries(
    Array.from({ length: 150 }, (_, n) => [`LOAD_${n}`, { type: 'LOAD', every: '1s' }]),
  );
  const { machine, property, fileRecords, runs, runsOn, finish } = await service({ ...EVERYDAY, ...chatter });
  const journald = 'systemd-journald.socket systemd-journald-dev-log.socket systemd-journald.service';
  await machine.sh('systemctl kill --signal=STOP systemd-journald');
  await runsOn(4);
  await machine.sh('systemctl kill --signal=CONT systemd-journald');
  await runsOn();
  await machine.sh(`systemctl stop ${journald}`);
  await runsOn(2);
  await machine.sh(`systemctl start ${journald}`);
  const written = (await fileRecords()).flatMap(({ run_id, outcome }) => (outcome ? [run_id] : []));
  const sent = async () =>
    (await machine.journal('-u probe-agent OUTCOME=success OUTCOME=failure OUTCOME=skipped --output-fields=RUN_ID'))
      .slice(0, written.length)
      .map(({ RUN_ID }) => RUN_ID);
  await expect.poll(sent, SLOWLY).toEqual(written);
  expect(await property('NRestarts')).toBe('0');

  machine.write({ '/etc/probe-agent/default.yaml': kitText(EVERYDAY) });
  await machine.sh('systemctl kill --kill-whom=main --signal=KILL probe-agent');
  await expect.poll(() => property('NRestarts'), SLOWLY).toBe('1');
  await runsOn();
  expect(await runs('DAILY')).toBe(1);

  for (const [n, folder] of [STATE, LOGS].entries()) {
    await machine.sh(`until rm -rf ${folder}; do :; done`);
    await expect.poll(() => property('NRestarts'), SLOWLY).toBe(`${n + 2}`);
    await expect.poll(() => property('ActiveState'), SLOWLY).toBe('active');
    await runsOn();
  }
  await finish(true);
});
