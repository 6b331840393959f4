import { expect, test } from 'vitest';
import { probeAgent, site } from '../../support/cli.ts';
import { scratch } from '../../support/scratch.ts';

/** The result when the kernel cannot be asked, and the only programs are these, which print their text. */
async function withTools(tools: Record<string, string>) {
  const PATH = scratch(
    Object.fromEntries(Object.entries(tools).map(([name, text]) => [name, `#!/bin/sh\necho '${text}'\n`])),
  );
  const { flags } = site({ 'default.yaml': 'probes: { CLOCK_SYNC: true }' });
  const result = JSON.parse(
    (await probeAgent(['once', '--json', ...flags], { PATH, PROBE_AGENT_NATIVE: 'off' })).stdout,
  );
  return [result.outcome, result.status, ...(result.samples ?? []).map(({ value }) => value)];
}

const tracking = (leap: string) => `C0000201,192.0.2.1,3,1797854400.5,-0.25,0.1,0.1,1.5,0.0,0.1,0.5,0.125,64.2,${leap}`;

test("without the kernel's figures it takes chrony's", async () => {
  expect(await withTools({ chronyc: tracking('Normal'), timedatectl: 'no' })).toEqual([
    'success',
    'ok',
    1,
    -0.25,
    0.625,
  ]);
  expect(await withTools({ chronyc: tracking('Not synchronised') })).toEqual(['success', 'warn', 0]);
});

test("without chrony it takes systemd's word", async () => {
  expect(await withTools({ chronyc: '506 Cannot talk to daemon', timedatectl: 'yes' })).toEqual(['success', 'ok', 1]);
});

test('with nothing to ask it is skipped', async () => {
  expect((await withTools({}))[0]).toBe('skipped');
});
