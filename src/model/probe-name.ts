export const NAME_RULE =
  'a probe name starts with a letter or digit, and has at most 64 letters, digits, "_", "-", "." and spaces';

/** A probe's name as it is shown and stored: `disk-space` is `DISK_SPACE`. Undefined if it breaks the rule. */
export function probeName(written: string): string | undefined {
  const name = written.normalize();
  return /^[\p{L}\p{N}][\p{L}\p{N}_. -]{0,63}$/u.test(name) ? name.toUpperCase().replace(/[-. ]/g, '_') : undefined;
}

/** The probe that a script's file name stands for: `probe_DISK_SPACE.sh` and `disk-space.py` are both `DISK_SPACE`. */
export function scriptName(file: string): string | undefined {
  return probeName(file.replace(/\.[a-z][a-z\d]{0,5}$/i, '').replace(/^probe[_-](?=.)/i, ''));
}
