import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { periodSite } from '../../agent/period-site.ts';
import { jsonLines, PROGRAM, probeAgent } from '../../support/cli.ts';
import { startCortex } from '../../support/cortex.ts';
import { PATIENTLY } from '../../support/daemon.ts';
import { releasedProgram } from '../../support/released.ts';
import { wallClock } from '../../support/wall-clock.ts';

const june = (time: string) => `2030-06-${time}Z`;

/** A cortex and the agent web1. They share a clock unless the cortex is given its own. */
async function fleet(job: object, start: string, clock = wallClock(june(start)), agentClock = clock) {
  const cortex = await startCortex('', clock.env);
  const yaml = `hostname: web1\n${cortex.agentYaml}`;
  const agent = periodSite({ JOB: job }, yaml, agentClock);
  const days = async (from: string, to: string) =>
    (await cortex.get(`/checkpoints?probe=JOB&from=2030-06-${from}&to=2030-06-${to}`)).items[0]?.days ?? [];
  const states = async (from: string, to: string) =>
    (await days(from, to)).map(({ state, late }) => (late ? 'late' : state)).join(' ');
  const results = async (probe: string, host = 'web1') =>
    (await cortex.get(`/hosts/${host}/probes/${probe}/results?limit=500`)).items ?? [];
  return { cortex, agent, yaml, days, states, results };
}

describe.each([
  ['this agent', PROGRAM],
  ['the released agent', releasedProgram()],
])('with %s', (_, program) => {
  test('a retry after midnight makes its own day late, and the next day is owed', async () => {
    const { cortex, agent, days, states } = await fleet({ at: '18:00' }, '23T12:00');
    await agent.visit(june('23T12:00'), [], program);
    agent.setFailing(true);
    await agent.visit(june('23T18:01'), ['JOB'], program);
    agent.setFailing(false);
    await agent.visit(june('24T01:00'), ['JOB'], program);
    agent.setFailing(true);
    await (await agent.start(june('24T18:01'), program)).record({ probe: 'JOB' });
    await expect
      .poll(() => days('22', '24'), PATIENTLY)
      .toMatchObject([
        { state: 'none' },
        { state: 'done', late: true, status: 'ok' },
        { state: 'owed', status: 'unknown' },
      ]);
    expect(await agent.day('2030-06-23')).toMatchObject({ state: 'done', late: true, count: 0 });
    expect(await agent.day('2030-06-24')).toMatchObject({ state: 'owed', owed: true, count: 1 });
    const onCortex = ['checkpoints', '--host', 'web1', '--date', '2030-06-23', '--json', ...cortex.flags];
    expect(jsonLines((await probeAgent(onCortex, agent.clock.env)).stdout)).toContainEqual(
      expect.objectContaining({ probe: 'JOB', state: 'done', late: true }),
    );
    expect(await states('25', '25')).toBe('none');
  });

  test('the past stays when a weekly probe becomes daily, and when the host is rebuilt', async () => {
    const { cortex, agent, yaml, states } = await fleet({ every: 'week' }, '03T12:00');
    const until = async (time: string, expected: string) => {
      const daemon = await agent.start(june(time), program);
      await expect.poll(() => states('03', time.slice(0, 2)), PATIENTLY).toBe(expected);
      await daemon.stop();
    };
    await until('03T12:00', 'done');
    agent.configure({ JOB: { every: 'day' } }, yaml);
    await until('06T12:00', 'done none none done');
    await until('07T12:00', 'done none none done done');
    agent.clock.set(june('10T12:00'));
    expect(await states('07', '10')).toBe('done missed missed owed');
    rmSync(agent.state, { recursive: true });
    expect(await cortex.call('POST', '/hosts/web1/release', {})).toMatchObject({ status: 200 });
    await until('10T12:00', 'done none none done done missed missed done');
  });

  test("results wait while the cortex's clock is two days behind", async () => {
    const clock = wallClock(june('10T12:00'));
    const { agent, results } = await fleet({ every: 'day' }, '', clock, wallClock());
    const daemon = await agent.start(june('10T12:00'), program);
    await expect.poll(() => results('TICK'), PATIENTLY).not.toEqual([]);
    clock.set(june('08T12:00'));
    await daemon.record({ event: 'output_failing' });
    clock.set(june('10T12:00'));
    const made = daemon.records({ probe: 'TICK' }).map(({ run_id }) => run_id);
    await expect
      .poll(async () => (await results('TICK')).map(({ run_id }) => run_id), PATIENTLY)
      .toEqual(expect.arrayContaining(made));
    expect(daemon.records({ event: 'output_refused' })).toEqual([]);
  });
});

test('nothing was due before a probe was added, nor on days of which a joining host has no record', async () => {
  const { agent, yaml, states } = await fleet({ at: '03:30' }, '01T12:00');
  agent.configure(undefined, 'hostname: web1');
  await agent.visit(june('01T12:00'), [], releasedProgram());
  await agent.visit(june('04T12:00'), ['JOB'], releasedProgram());
  agent.configure(undefined, yaml);
  await agent.start(june('05T12:00'));
  await expect.poll(() => states('01', '05'), PATIENTLY).toBe('none none none done done');
});

test('a period that is missed without catch_up is a problem on the cortex', async () => {
  const job = { at: '03:30', catch_up: false, run: 'echo JOB >> ../runs; sleep 60' };
  const { cortex, agent, states } = await fleet(job, '10T03:00');
  const first = await agent.start(june('10T03:00'));
  await first.record({ probe: 'TICK' });
  agent.clock.set(june('10T03:30'));
  await expect.poll(agent.runs, PATIENTLY).toEqual(['JOB']);
  await first.stop();
  await agent.start(june('10T03:30:30'));
  await expect.poll(() => states('10', '10'), PATIENTLY).toBe('missed');
  const problems = async () => (await cortex.get('/problems')).items;
  const owed = (words: string) =>
    expect.objectContaining({ probe: 'JOB', kind: 'owed', message: expect.stringContaining(words) });
  await expect.poll(problems, PATIENTLY).toContainEqual(owed('missed its run'));
});

test("a renamed host's backlog arrives under its new name", async () => {
  const { agent, yaml, results } = await fleet({ every: 'month' }, '10T12:00');
  agent.configure(undefined, 'hostname: old');
  await agent.visit(june('10T12:00'), ['JOB']);
  agent.configure(undefined, yaml);
  const daemon = await agent.start(june('10T12:01'));
  await expect.poll(() => results('JOB'), PATIENTLY).toMatchObject([{ host: 'web1', outcome: 'success' }]);
  expect([agent.runs(), daemon.records({ event: 'output_refused' })]).toEqual([['JOB'], []]);
});
