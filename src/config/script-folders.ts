import { scheduleProblem } from '../model/schedule/schedule.ts';

/** The `every:` that each named folder stands for. */
export const SCHEDULE_FOLDERS: ReadonlyMap<string, string> = new Map([
  ['every_minute', 'minute'],
  ['top_of_the_hour', 'hour'],
  ['daily_at_midnight', 'day'],
  ['weekly_early_monday_am', 'week'],
  ['monthly_first_morning', 'month'],
  ['quarterly', 'quarter'],
  ['annually', 'year'],
  ['hourly', 'hour'],
  ['daily', 'day'],
  ['weekly', 'week'],
  ['monthly', 'month'],
  ['yearly', 'year'],
]);

/** The `every:` of a folder such as `hourly`, `every_15s` or `every_5_minutes`. Undefined if it names no schedule. */
export function folderSchedule(folder: string): string | undefined {
  const name = folder.toLowerCase().replaceAll('-', '_');
  const every = SCHEDULE_FOLDERS.get(name) ?? /^every_(.+)$/.exec(name)?.[1]?.replaceAll('_', '');
  return every !== undefined && scheduleProblem({ every }) === undefined ? every : undefined;
}
