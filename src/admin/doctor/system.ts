import { accessSync, constants } from 'node:fs';
import { SECOND } from '../../base/text/quantity.ts';
import { readClockState } from '../../system/host/clock.ts';
import { libc } from '../../system/libc.ts';
import { JOURNAL_SOCKET } from '../../system/systemd/journal.ts';
import { systemdIsRunning } from '../../system/systemd/scope.ts';
import type { CheckResult } from './check-result.ts';

export function checkJournal(): CheckResult {
  const check = 'journal';
  if (!systemdIsRunning()) return { check, level: 'ok', message: 'there is no systemd here; records go to stdout' };
  try {
    accessSync(JOURNAL_SOCKET, constants.W_OK);
  } catch {
    const message = `this user cannot write to ${JOURNAL_SOCKET}`;
    return { check, level: 'fail', message, advice: 'systemctl status systemd-journald' };
  }
  if (libc() !== undefined) return { check, level: 'ok', message: 'records reach it with their fields' };
  const message = 'the native module koffi does not load, so records have no fields such as PROBE';
  return {
    check,
    level: 'warn',
    message,
    advice: 'install the package for this processor, and unset PROBE_AGENT_NATIVE',
  };
}

export async function checkClock(): Promise<CheckResult> {
  const state = await readClockState(AbortSignal.timeout(10 * SECOND)).catch(() => undefined);
  if (state?.synchronized) return { check: 'clock', level: 'ok', message: 'it is synchronized' };
  const message = state === undefined ? 'nothing tells whether it is synchronized' : 'it is not synchronized';
  return { check: 'clock', level: 'warn', message, advice: 'timedatectl set-ntp true' };
}
