/** A time as the API writes it. */
export function iso(time: number): string;
export function iso(time: number | null | undefined): string | undefined;
export function iso(time: number | null | undefined): string | undefined {
  return time === undefined || time === null ? undefined : (new Date(time).toJSON() ?? undefined);
}
