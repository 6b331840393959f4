// What each list of the dashboard shows, and so what its `search` finds and its `sort` takes.
import { severity } from '../result.ts';
import { changeTexts, pathText } from './change-text.ts';
import { cellText, KIND_LABELS, kitSourceText, labelsText, STATUS_LABELS, scopeText, valueText } from './labels.ts';
import { type ListColumn, type ListColumns, timeOrder } from './list.ts';
import type {
  Cell,
  Counts,
  Filling,
  HostProbe,
  InventoryChange,
  InventoryRow,
  KitRow,
  Problem,
  Silence,
  Token,
  User,
} from './types.ts';

function bytes<Row>(read: (row: Row) => number | undefined): ListColumn<Row> {
  const text = (row: Row): string | undefined => {
    const value = read(row);
    return value === undefined ? undefined : valueText(value, 'B');
  };
  return { text, order: read };
}

function joined(...parts: (string | number | false | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

export const PROBLEM_COLUMNS: ListColumns<Problem> = {
  status: { text: ({ status }) => STATUS_LABELS[status], order: ({ status }) => -severity(status) },
  host: ({ host }) => host,
  probe: ({ probe }) => probe,
  kind: ({ kind }) => (kind === 'finding' ? undefined : KIND_LABELS[kind]),
  message: ({ message }) => message,
  acknowledged: ({ acknowledged }) => acknowledged && joined('Acknowledged by', acknowledged.by, acknowledged.note),
  silenced: ({ silenced }) => silenced && joined('Silenced by', silenced.by, silenced.note),
  since: ({ since }) => timeOrder(since),
};

/** A status sorts from the worst to the best. */
export const CELL_COLUMNS: ListColumns<Cell> = {
  status: { text: cellText, order: ({ stale, status }) => -severity(stale ? 'unknown' : status) },
  message: ({ message }) => message,
  time: ({ time }) => timeOrder(time),
};

export const HOST_PROBE_COLUMNS: ListColumns<HostProbe> = {
  ...CELL_COLUMNS,
  probe: ({ probe }) => probe,
  schedule: ({ schedule }) => schedule,
};

export const PROBE_COLUMNS: ListColumns<{ probe: string; counts: Counts }> = {
  probe: ({ probe }) => probe,
  hosts: ({ counts }) => counts.ok + counts.warn + counts.unknown + counts.crit,
  status: {
    text: ({ counts }) =>
      joined(...Object.entries(STATUS_LABELS).map(([status, label]) => counts[status as keyof Counts] > 0 && label)),
    order: ({ counts }) => -(counts.crit * 1e10 + counts.unknown * 1e5 + counts.warn),
  },
};

export const FILLING_COLUMNS: ListColumns<Filling> = {
  host: ({ host }) => host,
  mount: ({ labels, probe }) => labelsText(labels) || probe,
  used: ({ used_percent }) => used_percent,
  free: bytes(({ available_bytes }) => available_bytes),
  full: ({ full_at }) => timeOrder(full_at),
};

export const INVENTORY_COLUMNS: ListColumns<InventoryRow> = {
  host: ({ host }) => host,
  address: ({ address }) => address,
  system: ({ os, kernel }) => joined(os, kernel),
  machine: ({ vendor, product, serial }) => joined(vendor, product, serial),
  cpu: ({ cpu, cpu_threads }) => joined(cpu, cpu_threads && `${cpu_threads} threads`),
  memory: bytes(({ memory_bytes }) => memory_bytes),
  disks: bytes(({ disk_bytes }) => disk_bytes),
  time: ({ time }) => timeOrder(time),
};

export const CHANGE_COLUMNS: ListColumns<InventoryChange> = {
  host: ({ host }) => host,
  changes: ({ changes }) =>
    joined(
      ...changes.flatMap((change) => {
        const { before = 'added', after = 'removed' } = changeTexts(change);
        return [pathText(change.path), before, after];
      }),
    ),
  time: ({ time }) => timeOrder(time),
};

export const KIT_COLUMNS: ListColumns<KitRow> = {
  kit: ({ kit_id, newest }) => joined(kit_id, newest && 'newest'),
  time: ({ time }) => timeOrder(time),
  source: kitSourceText,
  version: ({ agent_version }) => agent_version,
  count: ({ hosts }) => hosts.length,
  hosts: ({ hosts }) => hosts.join(' '),
};

export const SILENCE_COLUMNS: ListColumns<Silence> = {
  scope: scopeText,
  note: ({ note }) => note,
  by: ({ by }) => by,
  created: ({ created }) => timeOrder(created),
  until: ({ until }) => timeOrder(until),
};

export const USER_COLUMNS: ListColumns<User> = {
  name: ({ name }) => name,
  role: ({ role }) => role,
  created: ({ created }) => timeOrder(created),
  last_login: ({ last_login }) => timeOrder(last_login),
};

export const TOKEN_COLUMNS: ListColumns<Token> = {
  name: ({ name }) => name,
  role: ({ role }) => role,
  created_by: ({ created_by }) => created_by,
  created: ({ created }) => timeOrder(created),
  last_used: ({ last_used }) => timeOrder(last_used),
};
