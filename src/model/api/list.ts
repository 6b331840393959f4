// Searching and sorting a list's rows. The server does it for paged lists, and the page for those that it has whole.

type Value = string | number | undefined;

/** A column's text is searched and sorted. A number is only sorted. With both, `text` is searched and `order` sorted. */
export type ListColumn<Row> = ((row: Row) => Value) | { text: (row: Row) => Value; order: (row: Row) => Value };

/** What the rows of a list show, by the names that `sort` takes. */
export type ListColumns<Row> = Record<string, ListColumn<Row>>;

export interface Sort {
  column: string;
  isDescending: boolean;
}

/** `name` is ascending, and `-name` descending. */
export function parseSort(sort: string): Sort {
  return { column: sort.replace(/^-/, ''), isDescending: sort.startsWith('-') };
}

/** For a column of ISO 8601 times, whose digits no row shows. */
export function timeOrder(time: string | undefined): number | undefined {
  return time === undefined ? undefined : Date.parse(time);
}

function wordsOf(text: string): string[] {
  return text.normalize().toLowerCase().split(/\s+/).filter(Boolean);
}

/** Tests whether a text has every word of a search, in any letter case. */
export function hasEveryWord(search: string): (text: string) => boolean {
  const words = wordsOf(search);
  return (text) => {
    const lowered = text.normalize().toLowerCase();
    return words.every((word) => lowered.includes(word));
  };
}

/**
 * The rows that show every word. If some show the words side by side in one column, only those are kept, so that
 * "Debian 12" does not find Debian 11 at the address 10.0.0.12.
 */
export function searchRows<Row>(rows: readonly Row[], columns: ListColumns<Row>, search = ''): Row[] {
  const phrase = wordsOf(search).join(' ');
  if (phrase === '') return [...rows];
  const readers = Object.values(columns).map((column) => (typeof column === 'function' ? column : column.text));
  const textsOf = (row: Row): string[] => readers.map((read) => read(row)).filter((text) => typeof text === 'string');
  const matches = hasEveryWord(phrase);
  const found = rows.filter((row) => matches(textsOf(row).join('\n')));
  if (!phrase.includes(' ')) return found;
  const exact = found.filter((row) => textsOf(row).some((text) => wordsOf(text).join(' ').includes(phrase)));
  return exact.length > 0 ? exact : found;
}

let collator: Intl.Collator | undefined;

/** Numbers within a text count by their value, so web2 comes before web10. */
export function compareValues(a: string | number, b: string | number): number {
  if (typeof a === 'number' && typeof b === 'number') return a - b;
  collator ??= new Intl.Collator('en', { numeric: true });
  return collator.compare(String(a), String(b));
}

/** Equal rows keep their order, and those with no value come last. An unknown column changes nothing. */
export function sortRows<Row>(rows: readonly Row[], columns: ListColumns<Row>, sort = ''): Row[] {
  const { column: name, isDescending } = parseSort(sort);
  const column = Object.hasOwn(columns, name) ? columns[name] : undefined;
  if (column === undefined) return [...rows];
  const read = typeof column === 'function' ? column : column.order;
  return rows
    .map((row) => ({ row, value: read(row) ?? '' }))
    .sort(({ value: a }, { value: b }) =>
      a === '' || b === '' ? Number(a === '') - Number(b === '') : compareValues(a, b) * (isDescending ? -1 : 1),
    )
    .map(({ row }) => row);
}
