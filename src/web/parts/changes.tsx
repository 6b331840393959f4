import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { ReportChange } from '../../model/result.ts';
import { jsonText } from './format.ts';

export function ChangeList({ changes }: { changes: ReportChange[] }): VNode {
  return (
    <ul class="changes">
      {changes.map(({ path, before, after }) => (
        <li key={path}>
          <code>{printable(path)}</code> {before === undefined && 'added: '}
          {after === undefined && 'removed: '}
          {before !== undefined && <del>{jsonText(before)}</del>}
          {before !== undefined && after !== undefined && ' → '}
          {after !== undefined && <ins>{jsonText(after)}</ins>}
        </li>
      ))}
    </ul>
  );
}
