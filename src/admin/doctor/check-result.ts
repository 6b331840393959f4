/** One thing that was looked at. Only `fail` means that the set-up does not work. */
export interface CheckResult {
  check: 'kit' | 'needs' | 'permissions' | 'space' | 'store' | 'agent' | 'cortex' | 'journal' | 'clock' | 'outputs';
  level: 'ok' | 'warn' | 'fail';
  message: string;
  /** What to do about it. */
  advice?: string;
}

export type Finding = Omit<CheckResult, 'check'>;

/** The troubles, or the good news if there are none. */
export function problemsOrOk(problems: CheckResult[], check: CheckResult['check'], message: string): CheckResult[] {
  return problems.length > 0 ? problems : [{ check, level: 'ok', message }];
}
