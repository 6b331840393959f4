/** The result of one check. Only `fail` means that the set-up does not work. */
export interface CheckResult {
  check:
    | 'kit'
    | 'needs'
    | 'rights'
    | 'diagnosis'
    | 'permissions'
    | 'space'
    | 'store'
    | 'agent'
    | 'cortex'
    | 'journal'
    | 'clock'
    | 'outputs';
  level: 'ok' | 'warn' | 'fail';
  message: string;
  /** What to do about it. */
  advice?: string;
}

export type Finding = Omit<CheckResult, 'check'>;

/** The problems or, if there are none, one `ok` result with this message. */
export function problemsOrOk(problems: CheckResult[], check: CheckResult['check'], message: string): CheckResult[] {
  return problems.length > 0 ? problems : [{ check, level: 'ok', message }];
}
