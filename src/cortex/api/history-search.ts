// The search of incidents and the timeline. The store narrows the rows, and the words that each row shows decide.
import { EVENT_LABELS, labelsText, STATUS_LABELS } from '../../model/api/labels.ts';
import type { IncidentRecord } from '../../model/incident.ts';
import type { StoredEvent } from '../../store/incidents/queries.ts';
import { timelineEntry } from '../views/incidents.ts';

const MAX_WORDS = 8;
const OPEN = 'open';
const LABELS = [OPEN, ...Object.values(STATUS_LABELS), ...Object.values(EVENT_LABELS)].join(' ').toLowerCase();

function wordsOf(search: string): string[] {
  return search.toLowerCase().split(/\s+/).filter(Boolean).slice(0, MAX_WORDS);
}

/** The words that a matching row's stored text must have: not a label's, nor one that JSON or SQL may spell otherwise. */
export function storedWords(search: string): string[] {
  return wordsOf(search).filter((word) => /^[\w./%:-]+$/.test(word) && !LABELS.includes(word));
}

export function incidentText({ host, probe, name, labels, status, ended, message }: IncidentRecord): string {
  return [probe, name, labelsText(labels), host, STATUS_LABELS[status], ended === undefined ? OPEN : '', message].join(
    ' ',
  );
}

export function eventText(event: StoredEvent): string {
  const { kind, host, probe, status, message } = timelineEntry(event);
  return [EVENT_LABELS[kind], host, probe, status && STATUS_LABELS[status], message].join(' ');
}

export async function* matching<Row>(
  rows: AsyncIterable<Row>,
  textOf: (row: Row) => string,
  search = '',
): AsyncGenerator<Row> {
  const words = wordsOf(search);
  for await (const row of rows) {
    const text = textOf(row).toLowerCase();
    if (words.every((word) => text.includes(word))) yield row;
  }
}
