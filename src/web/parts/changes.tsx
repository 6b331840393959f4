import type { VNode } from 'preact';
import { changeTexts, pathText } from '../../model/api/change-text.ts';
import type { ReportChange } from '../../model/result.ts';

function Change({ change }: { change: ReportChange }): VNode {
  const { before, after } = changeTexts(change);
  return (
    <li>
      <span class="muted">{pathText(change.path)}:</span> {before === undefined && 'added '}
      {after === undefined && 'removed '}
      {before !== undefined && <del>{before}</del>}
      {before !== undefined && after !== undefined && ' → '}
      {after !== undefined && <ins>{after}</ins>}
    </li>
  );
}

export function ChangeList({ changes }: { changes: ReportChange[] }): VNode {
  return (
    <ul class="changes">
      {changes.map((change) => (
        <Change key={change.path} change={change} />
      ))}
    </ul>
  );
}
