import { existsSync, lstatSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { listFolder } from '../../../base/files/folder.ts';
import { RECORD_FILE } from '../../../config/deployed.ts';
import { makeFolder } from '../../install/files.ts';
import { mustRun } from '../../install/systemctl.ts';
import { PENDING_FILE, readManifest } from '../manifest.ts';
import type { Manifest } from '../protocol.ts';
import { privateFiles } from '../secrets.ts';
import type { KitState } from './compare.ts';
import { exchange, finishExchange } from './exchange.ts';
import { linkOwnFiles } from './own-files.ts';
import { type KitRecord, readKitRecord, readUndoRecord, type UndoRecord, writeRecord } from './records.ts';

const KEPT = 3;
/** The record of the last change, if that was a rollback. The kit that was rolled back cannot be returned to. */
const ROLLBACK_FILE = 'rollback.json';

/**
 * A host's kit, and the earlier ones beside it. The kit stays a plain folder, as systemd and dpkg expect: a new one is
 * built in a numbered slot, and the two are swapped. The undo record is written into the new kit, so its
 * location shows whether the swap happened. Moving it beside the slot, as N.json, confirms the change.
 */
export class Releases {
  readonly kit: string;
  readonly #folder: string;
  readonly #starter: Manifest;

  constructor(kit: string, starter: Manifest) {
    this.kit = kit;
    this.#folder = `${kit}.releases`;
    this.#starter = starter;
  }

  path(slot: string): string {
    return join(this.#folder, slot);
  }

  record(): KitRecord | undefined {
    return readKitRecord(join(this.kit, RECORD_FILE));
  }

  state(): KitState {
    const record = this.record();
    const deployed = record && new Map(record.checksums);
    return { files: readManifest(this.kit), deployed, starter: this.#starter, secrets: privateFiles(this.kit) };
  }

  /** The confirmed changes that can be undone, the last one first. */
  history(): UndoRecord[] {
    const slots = this.#slots().filter((slot) => !this.#pendingIn(this.kit, slot));
    return slots.flatMap((slot) => readUndoRecord(this.path(`${slot}.json`)) ?? []);
  }

  /** The change that was begun, and neither confirmed nor undone. */
  pending(): UndoRecord | undefined {
    const folders = [this.kit, ...this.#slots().map((slot) => this.path(slot))];
    return folders.map((folder) => this.#pendingIn(folder)).find(Boolean);
  }

  /** Finishes a swap that was interrupted. */
  finishExchange(): void {
    for (const name of listFolder(this.#folder).names) finishExchange(this.kit, this.path(name));
  }

  /** An unused slot name. Its folder is not created. */
  newSlot(): string {
    mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
    return String(Number(this.#slots()[0] ?? 0) + 1);
  }

  /** Writes the undo record. After this the change is either confirmed or undone, even if the process is killed. */
  begin(undoRecord: UndoRecord): void {
    makeFolder(this.kit);
    mustRun('sync', ['-f', this.#folder]);
    writeRecord(join(this.path(undoRecord.slot), PENDING_FILE), undoRecord);
  }

  /** Puts a slot's kit in place of the live one, and the live one in the slot. */
  switch(slot: string): void {
    const other = this.path(slot);
    const linked = linkOwnFiles(this.state(), this.kit, other);
    exchange(this.kit, other);
    mustRun('sync', [dirname(this.kit), this.#folder]);
    // Old releases must not keep copies of secrets. If the kit was a symlink, its target is left alone.
    if (lstatSync(other).isDirectory()) for (const path of linked) rmSync(join(other, path), { force: true });
  }

  switchBack({ slot }: UndoRecord): void {
    if (this.#pendingIn(this.kit) !== undefined) this.switch(slot);
  }

  /** Ends a change that has been switched back. */
  abandon({ slot }: UndoRecord): void {
    rmSync(join(this.path(slot), PENDING_FILE), { force: true });
  }

  confirm({ slot, isRollback }: UndoRecord): void {
    const record = this.path(`${slot}.json`);
    // Remove the release's record first, so that an interrupted rollback cannot offer the kit that it replaced.
    if (isRollback) rmSync(record, { force: true });
    renameSync(join(this.kit, PENDING_FILE), isRollback ? this.path(ROLLBACK_FILE) : record);
    if (isRollback) return;
    rmSync(this.path(ROLLBACK_FILE), { force: true });
    // After a first install the old kit is empty, so there is nothing to roll back to.
    if (readManifest(this.path(slot)).size === 0) rmSync(record);
  }

  isRolledBack(): boolean {
    return existsSync(this.path(ROLLBACK_FILE));
  }

  /** Removes all but the last few releases, and whatever a failed deploy has left. Call it with nothing pending. */
  prune(): void {
    const kept = this.history()
      .slice(0, KEPT)
      .flatMap(({ slot }) => [slot, `${slot}.json`]);
    for (const name of listFolder(this.#folder).names) {
      if (!kept.includes(name) && name !== ROLLBACK_FILE) rmSync(this.path(name), { recursive: true, force: true });
    }
  }

  #slots(): string[] {
    const slots = listFolder(this.#folder).names.filter((name) => /^\d+$/.test(name));
    return slots.sort((a, b) => Number(b) - Number(a));
  }

  #pendingIn(folder: string, slot?: string): UndoRecord | undefined {
    const undoRecord = readUndoRecord(join(folder, PENDING_FILE));
    return slot === undefined || undoRecord?.slot === slot ? undoRecord : undefined;
  }
}
