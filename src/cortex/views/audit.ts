import { hasEveryWord } from '../../model/api/list.ts';
import type { AuditEntry, Page } from '../../model/api/types.ts';
import type { Audit } from '../../store/accounts/audit.ts';

const ENTRIES_PER_READ = 2000;

export interface AuditSearch {
  search?: string;
  /** Only entries with a lower id. */
  before?: number;
  limit: number;
}

/** Newest first. The record is never trimmed, so a search reads it in parts until its page is full. */
export async function pageOfAudit(audit: Audit<AuditEntry>, query: AuditSearch): Promise<Page<AuditEntry>> {
  const { search = '', limit } = query;
  const matches = hasEveryWord(search);
  const size = search === '' ? limit + 1 : ENTRIES_PER_READ;
  const found: { id: number; entry: AuditEntry }[] = [];
  let before: number | undefined = query.before ?? Number.MAX_SAFE_INTEGER;
  while (before !== undefined && found.length <= limit) {
    const rows: typeof found = await audit.before(before, size);
    found.push(
      ...rows.filter(({ entry: { who, action, target, detail, address } }) =>
        matches([who, action, target, detail, address].join('\n')),
      ),
    );
    before = rows[size - 1]?.id;
  }
  const next = found.length > limit ? String(found[limit - 1]?.id) : undefined;
  return { items: found.slice(0, limit).map(({ entry }) => entry), next };
}
