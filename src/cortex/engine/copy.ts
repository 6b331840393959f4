import { setTimeout as sleep } from 'node:timers/promises';
import { SECOND } from '../../base/text/quantity.ts';
import type { Endpoint } from '../../model/push-settings.ts';
import type { StoredResult } from '../../store/blocks/block.ts';
import { BLOCK_RESULTS } from '../../store/results/compaction.ts';
import { type BlockKey, blocksOf, type Offloads } from '../../store/results/offload-queue.ts';
import { isStub, withValue } from '../../store/results/sample-stubs.ts';
import type { EngineClient } from './client.ts';
import { compare, sendMissing } from './comparison.ts';
import { RESENDS } from './offloader.ts';
import { RemoteSamples } from './remote-samples.ts';

/** How long an engine may take to show what it has acknowledged. */
const READ_BACK_TIMEOUT_MS = 15 * SECOND;

export interface CopyParts {
  offloads: Offloads;
  client: EngineClient;
  /** Called after each probe. */
  onProgress: (done: number, of: number) => void;
}

/** The numbers count samples. */
export interface Copied {
  copied: number;
  /** Those that were already at the destination. */
  known: number;
  /** Those that the engine does not return. */
  missing: number;
  /** The engine's last reason for refusing some. */
  refusal?: string;
}

/** Sends the engine what it lacks of the store, reads it back, and queues the blocks to be offloaded. */
export async function copyToEngine(
  parts: CopyParts,
  write: Endpoint,
  timeoutMs = READ_BACK_TIMEOUT_MS,
): Promise<Copied> {
  const { offloads, client, onProgress } = parts;
  const total: Copied = { copied: 0, known: 0, missing: 0 };
  const check = async (probe: number, isSending: boolean): Promise<number> => {
    let missing = 0;
    for await (const { block, entries } of chunksOf(offloads, probe)) {
      const comparison = await compare(client, entries);
      missing += comparison.missing;
      if (block && comparison.present > 0) await offloads.queue(block, RESENDS);
      if (!isSending) continue;
      total.known += comparison.present;
      total.copied += comparison.missing;
      total.refusal = (await sendMissing(write, comparison)) ?? total.refusal;
    }
    return missing;
  };

  const probes = await offloads.probes();
  /** By probe, the samples that were missing when it was last checked. */
  const gaps = new Map<number, number>();
  for (const [index, probe] of probes.entries()) {
    const missing = await check(probe, true);
    if (missing > 0) gaps.set(probe, missing);
    onProgress(index + 1, probes.length);
  }
  const deadline = performance.now() + timeoutMs;
  for (let isLast = false; gaps.size > 0 && !isLast; ) {
    await sleep(SECOND);
    isLast = performance.now() > deadline;
    for (const [probe, sent] of gaps) {
      // Results that arrive meanwhile are missing too for a moment, but are no part of this copy.
      const missing = Math.min(sent, await check(probe, false));
      if (missing > 0) gaps.set(probe, missing);
      else gaps.delete(probe);
    }
  }
  for (const missing of gaps.values()) total.missing += missing;
  return { ...total, copied: total.copied - total.missing };
}

/** Puts the values that have moved back into the store. */
export async function copyFromEngine({ offloads, client, onProgress }: CopyParts): Promise<Copied> {
  // A cortex that has not been reloaded would go on moving.
  await offloads.end();
  const total: Copied = { copied: 0, known: 0, missing: 0 };
  const probes = await offloads.probes();
  for (const [index, probe] of probes.entries()) {
    let pass = await restoreProbe(offloads, client, probe);
    total.known += pass.known;
    for (; pass.hadConflict; pass = await restoreProbe(offloads, client, probe)) total.copied += pass.copied;
    total.copied += pass.copied;
    total.missing += pass.missing;
    onProgress(index + 1, probes.length);
  }
  if (total.missing === 0) await offloads.noteAllBack();
  return total;
}

/** `hadConflict` means that the running cortex rewrote a block while the engine was queried. */
async function restoreProbe(
  offloads: Offloads,
  client: EngineClient,
  probe: number,
): Promise<Copied & { hadConflict: boolean }> {
  const pass = { copied: 0, known: 0, missing: 0, hadConflict: false };
  for await (const block of blocksOf(offloads, probe)) {
    const moved = block.entries.map(({ result }) => result).filter(({ samples }) => samples?.some(isStub));
    const remote = await RemoteSamples.fetch(client, moved);
    let copied = 0;
    for (const { result } of block.entries) {
      const values = remote.of(result, result.samples ?? []);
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
    if (copied > 0 && (await offloads.rewrite(block)) === undefined) pass.hadConflict = true;
    else pass.copied += copied;
  }
  return pass;
}

/** Oldest first, as Prometheus wants them. The rows are read first, so that none is missed by being compacted meanwhile. */
async function* chunksOf(
  offloads: Offloads,
  probe: number,
): AsyncGenerator<{ block?: BlockKey; entries: StoredResult[] }> {
  const rows = new Map((await offloads.rowsOf(probe)).map((entry) => [entry.seq, entry]));
  for await (const { row, entries } of blocksOf(offloads, probe)) {
    for (const { seq } of entries) rows.delete(seq);
    yield { block: row, entries };
  }
  const left = [...rows.values()];
  for (let at = 0; at < left.length; at += BLOCK_RESULTS) yield { entries: left.slice(at, at + BLOCK_RESULTS) };
}
