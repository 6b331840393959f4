import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addSilence } from '../../../src/alerting/silences.ts';
import { LIMITS } from '../../../src/model/agent-protocol.ts';
import type { History, Step } from '../history.ts';
import { addDays, dayOf } from '../model/local-time.ts';
import { iso, type Kit, MINUTE, type Side } from '../model/trace.ts';
import { agentAnswers, callApi, cortexAnswers } from './answers.ts';
import { foldersOf, HOST, newAgent, newCortex, type Running } from './daemons.ts';
import { injectDiskFaults } from './disk.ts';
import { RESULT_LENGTH } from './scripts.ts';
import { newWorld, type Surroundings, world } from './surroundings.ts';
import { time } from './time.ts';

injectDiskFaults();
Object.assign(LIMITS, { resultLength: RESULT_LENGTH });
process.on('unhandledRejection', (error: Error) => {
  if (time.current?.isAlive !== false) world.errors.push({ rule: 'crash', message: error.stack });
});

/** Plays a history against the real daemons, with their files in `root`. */
export async function play(history: History, root: string): Promise<Surroundings> {
  newWorld();
  time.reset(history.start, history.start);
  writeFileSync(join(root, 'token'), 'a-join-token-for-the-simulation');
  for (const side of ['agent', 'cortex']) {
    rmSync(join(root, side), { recursive: true, force: true });
    mkdirSync(join(root, side));
  }
  const player = new Player(history, root);
  try {
    for (const step of history.steps) await player.take(step);
  } catch (error) {
    world.errors.push({ rule: 'crash', message: error.stack });
  }
  time.current = undefined;
  for (const process of world.files.keys()) world.closeFiles(process);
  return world;
}

class Player {
  readonly #root: string;
  readonly #start: number;
  readonly #running: Partial<Record<Side, Running>> = {};
  #kit: Kit;

  constructor({ kit, start }: History, root: string) {
    [this.#kit, this.#start, this.#root] = [kit, start, root];
  }

  async take(step: Step): Promise<unknown> {
    world.logs.push(`${iso(time.now)} STEP ${JSON.stringify(step)}`);
    switch (step.do) {
      case 'wait':
        return time.pass(step.ms);
      case 'skip':
        return Object.assign(time, { now: time.now + step.ms });
      case 'script':
        return world.scripts.set(step.probe, { outputs: step.outputs, runs: [] });
      case 'start':
        return this.#startDaemon(step.side);
      case 'stop':
        await this.#inside(step.side, () => this.#running[step.side].stop());
        return world.end(world.processes[step.side], false);
      case 'kill':
        return world.end(world.processes[step.side], true);
      case 'kill in commit':
        return Object.assign(world.plannedKills, { [step.side]: { ...step } });
      case 'disk':
        return Object.assign(world.isDiskFull, { [step.side]: step.isFull });
      case 'network':
        return Object.assign(world, { network: step.state });
      case 'channels':
        return Object.assign(world, { areChannelsUp: step.areUp });
      case 'clock':
        time.offsets.agent = step.offset;
        return world.record({ kind: 'clock', offset: step.offset });
      case 'kit':
        this.#kit = step.kit;
        return this.#inside('agent', async () => this.#running.agent.daemon.reload());
      case 'silence':
        return this.#inside(step.side, () => this.#silence(step));
      case 'settle':
        return this.#settle(step.ms);
    }
  }

  async #startDaemon(side: Side): Promise<void> {
    delete world.plannedKills[side];
    if (world.processes[side]?.isAlive) return;
    world.processes[side] = { side, isAlive: true };
    world.record({ kind: 'started', side });
    await this.#inside(side, () => {
      this.#running[side] = side === 'agent' ? newAgent(this.#root, () => this.#kit) : newCortex(this.#root, this.#kit);
      return this.#running[side].start();
    });
  }

  async #silence({ side, probe, minutes }: Step & { do: 'silence' }): Promise<void> {
    const [from, ms] = [Date.now(), minutes * MINUTE];
    try {
      if (side === 'cortex') await callApi('POST /silences', { body: { host: HOST, probe, duration: `${minutes}m` } });
      else {
        const silence = { id: `s${time.now}`, probes: [probe], from: iso(from), until: iso(from + ms) };
        addSilence(foldersOf(this.#root, side).state, silence);
        // As the command does, before it tells the user that the silence is set.
        await this.#running.agent.control().mutesChanged({});
      }
    } catch (error) {
      // The user is told: the disk is full, or the cortex does not know the host or the probe yet.
      if (world.isDiskFull[side] || error.statusCode < 500) return;
      throw error;
    }
    world.record({ kind: 'silence', side, probe, from, until: from + ms });
  }

  async #settle(ms: number): Promise<void> {
    const since = time.now;
    await time.pass(ms);
    const { timezone } = this.#kit;
    const days = [addDays(dayOf(this.#start, timezone), -1)];
    while (days.at(-1) < dayOf(time.now, timezone)) days.push(addDays(days.at(-1), 1));
    const agent = await agentAnswers(foldersOf(this.#root, 'agent').state, days, this.#start);
    const cortex = await this.#inside('cortex', () => cortexAnswers(this.#running.cortex, days, this.#start));
    world.record({ kind: 'settled', since, agent, cortex });
  }

  /** Does some work as a side's process, if that is running, and lets time pass until it is done. */
  async #inside<Value>(side: Side, work: () => Promise<Value>): Promise<Value | undefined> {
    const process = world.processes[side];
    let outcome: PromiseSettledResult<Value>;
    time.after(0, async () => ([outcome] = await Promise.allSettled([(async () => work())()])), process);
    await time.pass(MINUTE, () => outcome !== undefined || !process.isAlive);
    if (!process.isAlive) return undefined;
    if (outcome === undefined) throw new Error(`the ${side} did not answer within a minute`);
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  }
}
