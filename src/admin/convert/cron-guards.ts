// Packages ship cron entries that do nothing where systemd or anacron does the work. As jobs, they would succeed without
// having done anything.

const SYSTEMD = String.raw`-[de]\s+["']?/run/systemd/system/?["']?`;
const UNLESS_SYSTEMD = [
  new RegExp(String.raw`(?<!!\s+(?:\[\s+|test\s+)?)${SYSTEMD}\s*\]*\s*\|\|`),
  new RegExp(String.raw`!\s+(?:\[\s+|test\s+)?${SYSTEMD}(?:\s+-a\s[^;&|]*)?\s*\]*\s*(?:&&|;\s*then(?!.*\belse\b))`),
];
const EXIT_UNDER_SYSTEMD = new RegExp(
  String.raw`^\s*(?:if\s+)?(?:\[|test)\s+${SYSTEMD}\s*\]?\s*(?:&&|;?\s*then)\s*(?:#.*\s*)*exit\b`,
  'm',
);
const UNLESS_ANACRON = /^(?:test|\[)\s+-x\s+\/usr\/sbin\/anacron\s*\]?\s*\|\|\s*/;
const RUN_PARTS =
  /^[({]?\s*(?:cd\s+\/\s*&&\s*)?(?:nice\s+)?(?:\/usr)?(?:\/bin\/)?run-parts\s+(?:--report\s+)?(\/[\w./-]+)[\s;]*[)}]?$/;

export function isSkippedUnderSystemd(command: string): boolean {
  return UNLESS_SYSTEMD.some((pattern) => pattern.test(command)) || EXIT_UNDER_SYSTEMD.test(command);
}

export function scriptExitsUnderSystemd(script: string): boolean {
  return EXIT_UNDER_SYSTEMD.test(script);
}

export function isSkippedWithAnacron(command: string): boolean {
  return UNLESS_ANACRON.test(command);
}

/** The folder, if all that the command does is to run the scripts in it. */
export function runPartsFolder(command: string): string | undefined {
  return RUN_PARTS.exec(command.replace(UNLESS_ANACRON, ''))?.[1]?.replace(/\/$/, '');
}
