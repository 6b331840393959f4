import type { Reading } from '../../model/attempt.ts';
import type { Status } from '../../model/result.ts';

/** The reading of a program whose exit code `exit_codes` makes a success, with that status. */
export function withExitStatus(reading: Reading, code: number, status: Status): Reading {
  if (code === 0 && status === 'ok') return reading;
  const exited = `exited ${code}`;
  const message = reading.message ? `${exited}: ${reading.message}` : exited;
  const findings = status === 'ok' ? reading.findings : [...(reading.findings ?? []), { status, message: exited }];
  return { ...reading, message, findings };
}
