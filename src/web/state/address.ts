export type Search = Record<string, string | number | boolean | undefined>;

/** A path with the parameters that have a value. */
export function withSearch(path: string, search: Search): string {
  const pairs = Object.entries(search).flatMap(([key, value]) =>
    value === undefined || value === '' ? [] : [[key, String(value)]],
  );
  return pairs.length === 0 ? path : `${path}?${new URLSearchParams(pairs)}`;
}

/** The parameters that have a value. */
export function searchOf({ searchParams }: URL): Record<string, string | undefined> {
  return Object.fromEntries([...searchParams].filter(([, value]) => value !== ''));
}

/** Several texts as one parameter. */
export function joinList(items: string[]): string {
  return items.map((item) => item.replaceAll('%', '%25').replaceAll(',', '%2C')).join(',');
}

export function splitList(parameter = ''): string[] {
  const items = parameter.split(',').filter(Boolean);
  return items.map((item) => item.replaceAll('%2C', ',').replaceAll('%25', '%'));
}
