import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import type { StoredResult } from '../../store/blocks/block.ts';
import { BLOCK_RESULTS } from '../../store/results/compaction.ts';
import type { BlockKey, OffloadQueue } from '../../store/results/offload-queue.ts';
import { isStub, withValue } from '../../store/results/sample-stubs.ts';
import type { EngineClient } from './client.ts';
import { compare, sendMissing } from './comparison.ts';
import { Holdings } from './holdings.ts';
import { RESENDS } from './mover.ts';

/** How long an engine may take to show what it has acknowledged. */
const PATIENCE_MS = 15 * SECOND;
const NEVER: AbortSignal = new AbortController().signal;

export interface CopyParts {
  handovers: OffloadQueue;
  client: EngineClient;
  /** Told after each probe. */
  onProgress: (done: number, of: number) => void;
}

/** The numbers count samples. */
export interface Copied {
  copied: number;
  /** Where they belong already. */
  known: number;
  /** Those that the engine does not give back. */
  missing: number;
  /** The engine's last reason for refusing some. */
  refusal?: string;
}

/** Sends the engine what it lacks of the store, reads it back, and queues the blocks to give up their values. */
export async function copyToEngine(parts: CopyParts, write: Endpoint, patienceMs = PATIENCE_MS): Promise<Copied> {
  const { handovers, client, onProgress } = parts;
  const total: Copied = { copied: 0, known: 0, missing: 0 };
  const look = async (probe: number, isSending: boolean): Promise<number> => {
    let missing = 0;
    for (const { block, entries } of piecesOf(handovers, probe)) {
      const comparison = await compare(client, entries);
      missing += comparison.missing;
      if (block && comparison.present > 0) handovers.queue(block, RESENDS);
      if (!isSending) continue;
      total.known += comparison.present;
      total.copied += comparison.missing;
      total.refusal = (await sendMissing(write, comparison, NEVER)) ?? total.refusal;
    }
    return missing;
  };

  const probes = handovers.probes();
  /** By probe, the samples that were missing when it was last looked at. */
  const gaps = new Map<number, number>();
  for (const [index, probe] of probes.entries()) {
    const missing = await look(probe, true);
    if (missing > 0) gaps.set(probe, missing);
    onProgress(index + 1, probes.length);
  }
  const giveUp = performance.now() + patienceMs;
  for (let isLast = false; gaps.size > 0 && !isLast; ) {
    await sleep(SECOND);
    isLast = performance.now() > giveUp;
    for (const [probe, sent] of gaps) {
      // Results that arrive meanwhile are missing too for a moment, but are no part of this copy.
      const missing = Math.min(sent, await look(probe, false));
      if (missing > 0) gaps.set(probe, missing);
      else gaps.delete(probe);
    }
  }
  for (const missing of gaps.values()) total.missing += missing;
  return { ...total, copied: total.copied - total.missing };
}

/** Puts the values that have moved back into the store. */
export async function copyFromEngine({ handovers, client, onProgress }: CopyParts): Promise<Copied> {
  // A cortex that has not been reloaded would go on moving.
  handovers.end();
  const total: Copied = { copied: 0, known: 0, missing: 0 };
  const probes = handovers.probes();
  for (const [index, probe] of probes.entries()) {
    let pass = await refill(handovers, client, probe);
    total.known += pass.known;
    for (; pass.wasOvertaken; pass = await refill(handovers, client, probe)) total.copied += pass.copied;
    total.copied += pass.copied;
    total.missing += pass.missing;
    onProgress(index + 1, probes.length);
  }
  if (total.missing === 0) handovers.noteAllBack();
  return total;
}

/** It is overtaken if the running cortex packs a block anew while the engine is asked. */
async function refill(
  handovers: OffloadQueue,
  client: EngineClient,
  probe: number,
): Promise<Copied & { wasOvertaken: boolean }> {
  const pass = { copied: 0, known: 0, missing: 0, wasOvertaken: false };
  for (const block of handovers.blocksOf(probe)) {
    const moved = block.entries.map(({ result }) => result).filter(({ samples }) => samples?.some(isStub));
    const holdings = await Holdings.fetch(client, moved);
    let copied = 0;
    for (const { result } of block.entries) {
      const values = holdings.of(result, result.samples ?? []);
      result.samples &&= result.samples.map((sample, index) => {
        const value = values[index];
        if (!isStub(sample)) pass.known++;
        else if (typeof value !== 'number') pass.missing++;
        else {
          copied++;
          return withValue(sample, value);
        }
        return sample;
      });
    }
    if (copied > 0 && handovers.rewrite(block) === undefined) pass.wasOvertaken = true;
    else pass.copied += copied;
  }
  return pass;
}

/** Oldest first, as Prometheus wants them. The rows are read first, so that none escapes into a block unseen. */
function* piecesOf(handovers: OffloadQueue, probe: number): Generator<{ block?: BlockKey; entries: StoredResult[] }> {
  const rows = new Map(handovers.rowsOf(probe).map((entry) => [entry.seq, entry]));
  for (const { row, entries } of handovers.blocksOf(probe)) {
    for (const { seq } of entries) rows.delete(seq);
    yield { block: row, entries };
  }
  const left = [...rows.values()];
  for (let at = 0; at < left.length; at += BLOCK_RESULTS) yield { entries: left.slice(at, at + BLOCK_RESULTS) };
}
