// Packages ship cron entries that do nothing where systemd or anacron does the work. As jobs, they would succeed without
// having done anything.

const SYSTEMD_FOLDER = '/run/systemd/system';
const SYSTEMD = String.raw`-[de]\s+["']?${SYSTEMD_FOLDER}/?["']?`;
const TEST = String.raw`(?:\[\[?|test)\s+`;
const HAS_SYSTEMD = String.raw`${TEST}${SYSTEMD}\s*\]*\s*`;
const LACKS_SYSTEMD = String.raw`(?:!\s+${TEST}|${TEST}(?:[^;&|]*\s-a\s+)?\\?!\s+)${SYSTEMD}(?:\s+-a\s[^;&|]*)?\s*\]*\s*`;
const OTHER_TESTS = String.raw`(?:(?:${TEST}|command\s+-v\s)[^;&|]*&&\s*)*`;
/** Exim's script goes on only when its timer calls it with an argument. */
const NOT_FROM_TIMER = String.raw`(?:&&\s*\[\s+"\$1"\s+!=\s[^\]]*\]\s*)?`;
const EXIT_UNDER_SYSTEMD = String.raw`(?:(?:if\s+)?${HAS_SYSTEMD}${NOT_FROM_TIMER}(?:&&|;?\s*then)|${LACKS_SYSTEMD}\|\|)\s*exit\b`;
/** Each covers the whole line, since work before or after the guarded part still runs. */
const UNLESS_SYSTEMD = [
  String.raw`${HAS_SYSTEMD}\|\|(?:(?!&&)[^;])*$`,
  String.raw`${OTHER_TESTS}${LACKS_SYSTEMD}&&(?:(?!\|\|)[^;])*$`,
  String.raw`${OTHER_TESTS}if\s+${LACKS_SYSTEMD};\s*then(?:(?!\b(?:else|elif|fi)\b).)*fi[\s;]*$`,
  EXIT_UNDER_SYSTEMD,
].map((pattern) => new RegExp(`^${pattern}`));
/** A line of a script that does no work: a setting, or a test that only exits or reads settings. */
const PREPARATION =
  /^(?:set\s[^;&|]*|(?:export\s+)?\w+=(?:"[^"`(]*"|[^\s`(;]*)|export\s+\w+|(?:\[|test)\s[^;&|]*(?:&&|\|\|)\s*(?:exit|\.)\s[^;&|]*)$/;
const UNLESS_ANACRON = /^(?:test|\[)\s+-x\s+\/usr\/sbin\/anacron\s*\]?\s*\|\|\s*/;
const RUN_PARTS =
  /^[({]?\s*(?:cd\s+\/\s*&&\s*)?(?:nice\s+)?(?:\/usr)?(?:\/bin\/)?run-parts\s+(?:--report\s+)?(\/[\w./-]+)[\s;]*[)}]?$/;

export function isSkippedUnderSystemd(command: string): boolean {
  // A separator in quotes or in a group does not end the guarded part.
  const outline = command.replace(/'[^']*[;&|][^']*'|\{\s[^{}]*\}|\([^()]*\)/g, 'x');
  return UNLESS_SYSTEMD.some((pattern) => pattern.test(outline));
}

export function scriptExitsUnderSystemd(script: string): boolean {
  const lines = script.split('\n').map((line) => line.replace(/(^|\s)#.*/, '').trim());
  const work = lines.filter((line) => line !== '' && (line.includes(SYSTEMD_FOLDER) || !PREPARATION.test(line)));
  return new RegExp(`^${EXIT_UNDER_SYSTEMD}`).test(work.join('\n'));
}

/** The comments for a job whose command or script tests for systemd in some other way. */
export function systemdCaution(code: string): string[] {
  return code.includes(SYSTEMD_FOLDER)
    ? ['It tests for systemd. If it then does nothing, leave it out: it would always succeed.']
    : [];
}

export function isSkippedWithAnacron(command: string): boolean {
  return UNLESS_ANACRON.test(command);
}

/** The folder, if all that the command does is to run the scripts in it. */
export function runPartsFolder(command: string): string | undefined {
  return RUN_PARTS.exec(command.replace(UNLESS_ANACRON, ''))?.[1]?.replace(/\/$/, '');
}
