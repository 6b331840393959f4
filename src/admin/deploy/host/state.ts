import { existsSync } from 'node:fs';
import { INSTALL_ROOT, SERVICE_FOLDERS } from '../../../base/folders.ts';
import { SECOND } from '../../../base/text/quantity.ts';
import { VERSION } from '../../../base/version.ts';
import { askDaemon } from '../../../service/control.ts';
import { readSavedConfig } from '../../../service/saved-config.ts';
import { nodeBytes, programId, programVersion } from '../builds.ts';
import { readManifest } from '../manifest.ts';
import { type Checksums, type HostState, STRICT_FORMAT } from '../protocol.ts';
import { compare, type KitState } from './compare.ts';
import { cortexContact } from './outputs.ts';
import { currentProgram, isPackaged } from './program.ts';
import type { UndoRecord } from './records.ts';
import type { Releases } from './releases.ts';

/** Reads the host's state without changing anything or waiting for a running deploy. */
export async function readHostState(releases: Releases, checksums: Checksums | undefined): Promise<HostState> {
  const state = releases.state();
  const pending = releases.pending();
  const [last] = releases.history();
  const health = await askDaemon(SERVICE_FOLDERS.state, 'health', {}, 10 * SECOND).catch(() => null);
  const answering = health?.kitErrors.length ? 'bad_kit' : 'running';
  return {
    version: health?.version ?? VERSION,
    format: STRICT_FORMAT,
    cortex: cortexContact(health?.outputs ?? []),
    programId: pending?.changesProgram ? undefined : programId(INSTALL_ROOT),
    nodeBytes: nodeBytes(INSTALL_ROOT),
    packaged: isPackaged(),
    agent: health === null ? 'silent' : health === undefined ? 'stopped' : answering,
    kitId: health?.kitId ?? readSavedConfig(SERVICE_FOLDERS.state, undefined)?.config.kit?.id,
    release: releases.record()?.release,
    unfinished: pending !== undefined,
    rolledBack: releases.isRolledBack(),
    previous: last && previous(releases, state, last),
    ...compare(state, checksums ? new Map(checksums) : (state.deployed ?? new Map())),
  };
}

/** The program that a rollback would bring back, if it differs from the current one and still exists. */
export function earlierProgram({ program, changesProgram }: UndoRecord): string | undefined {
  const isOther = changesProgram && program !== undefined && program !== currentProgram();
  return isOther && existsSync(program) && !isPackaged() ? program : undefined;
}

function previous(releases: Releases, state: KitState, last: UndoRecord): HostState['previous'] {
  const program = earlierProgram(last);
  const { changes } = compare(state, readManifest(releases.path(last.slot)));
  return { changes, version: program && programVersion(program) };
}
