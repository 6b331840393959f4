import { expect, test } from 'vitest';
import { kitText, TYPICAL_PROBES } from './rig/fault-site.ts';
import { LOGS, SLOWLY, STATE, service } from './rig/service.ts';

test('a stalled or stopped journald, a kill and deleted folders are each recovered from automatically', async () => {
  // Enough records to fill the journal's socket in a moment.
  const chatter = Object.fromEntries(
    Array.from({ length: 150 }, (_, n) => [`LOAD_${n}`, { type: 'LOAD', every: '1s' }]),
  );
  const { machine, property, fileRecords, runs, keepsRunning, finish } = await service({
    ...TYPICAL_PROBES,
    ...chatter,
  });
  const journald = 'systemd-journald.socket systemd-journald-dev-log.socket systemd-journald.service';
  await machine.sh('systemctl kill --signal=STOP systemd-journald');
  await keepsRunning(4);
  await machine.sh('systemctl kill --signal=CONT systemd-journald');
  await keepsRunning();
  await machine.sh(`systemctl stop ${journald}`);
  await keepsRunning(2);
  await machine.sh(`systemctl start ${journald}`);
  const written = (await fileRecords()).flatMap(({ run_id, outcome }) => (outcome ? [run_id] : []));
  const sent = async () =>
    (await machine.journal('-u probe-agent OUTCOME=success OUTCOME=failure OUTCOME=skipped --output-fields=RUN_ID'))
      .slice(0, written.length)
      .map(({ RUN_ID }) => RUN_ID);
  await expect.poll(sent, SLOWLY).toEqual(written);
  expect(await property('NRestarts')).toBe('0');

  machine.write({ '/etc/probe-agent/default.yaml': kitText(TYPICAL_PROBES) });
  await machine.sh('systemctl kill --kill-whom=main --signal=KILL probe-agent');
  await expect.poll(() => property('NRestarts'), SLOWLY).toBe('1');
  await keepsRunning();
  expect(await runs('DAILY')).toBe(1);

  for (const [n, folder] of [STATE, LOGS].entries()) {
    await machine.sh(`until rm -rf ${folder}; do :; done`);
    await expect.poll(() => property('NRestarts'), SLOWLY).toBe(`${n + 2}`);
    await expect.poll(() => property('ActiveState'), SLOWLY).toBe('active');
    await keepsRunning();
  }
  await finish(true);
});
