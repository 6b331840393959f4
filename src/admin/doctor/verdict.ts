/** One thing that was looked at. Only `fail` means that the set-up does not work. */
export interface Verdict {
  check: 'kit' | 'needs' | 'permissions' | 'space' | 'store' | 'agent' | 'cortex' | 'journal' | 'clock' | 'outputs';
  level: 'ok' | 'warn' | 'fail';
  message: string;
  /** What to do about it. */
  advice?: string;
}

export type Finding = Omit<Verdict, 'check'>;

/** The troubles, or the good news if there are none. */
export function troublesOr(troubles: Verdict[], check: Verdict['check'], message: string): Verdict[] {
  return troubles.length > 0 ? troubles : [{ check, level: 'ok', message }];
}
