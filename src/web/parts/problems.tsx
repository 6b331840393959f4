import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { KIND_LABELS } from '../../model/api/labels.ts';
import type { Problem } from '../../model/api/types.ts';
import { ProblemControls } from '../controls/problem.tsx';
import { withSearch } from '../state/address.ts';
import { isAdmin } from '../state/api.ts';
import { usePeriod } from '../state/location.ts';
import { runPath } from '../state/paths.ts';
import { withLocalTimes } from './format.ts';
import { Icon } from './icon.tsx';
import { HostLink, ProbeLink } from './links.tsx';
import { StatusLabel } from './status.tsx';
import { Ago } from './time.tsx';

function ProblemRow({ problem }: { problem: Problem }): VNode {
  const { status, kind, host, probe, run, since, acknowledged, silenced } = problem;
  const period = usePeriod();
  const message = printable(kind === 'owed' ? withLocalTimes(problem.message) : problem.message);
  return (
    <li class={acknowledged || silenced ? 'problem handled' : 'problem'}>
      <StatusLabel status={status} />
      <div class="problem-text">
        <div class="problem-subject">
          <HostLink host={host} />
          {probe !== undefined && <ProbeLink host={host} probe={probe} />}
          {kind !== 'finding' && <span class="tag">{KIND_LABELS[kind]}</span>}
        </div>
        <p class="message">{run && probe ? <a href={runPath(host, probe, run, period)}>{message}</a> : message}</p>
        {acknowledged && (
          <p class="remark">
            <Icon name="check" /> Acknowledged by {printable(acknowledged.by)} <Ago time={acknowledged.time} />
            {acknowledged.note && `: ${printable(acknowledged.note)}`}
          </p>
        )}
        {silenced && (
          <p class="remark">
            <Icon name="silence" />{' '}
            {silenced.id === 'maintenance' || silenced.id.startsWith('host:') ? (
              silenced.by ? (
                'Silenced'
              ) : (
                'In maintenance'
              )
            ) : (
              <a href={withSearch('/silences', { id: silenced.id })}>Silenced</a>
            )}
            {silenced.by && ` by ${printable(silenced.by)}`}, ends <Ago time={silenced.until} />
            {silenced.note && `: ${printable(silenced.note)}`}
          </p>
        )}
      </div>
      <span class="muted problem-age">
        <span class="unseen">Began </span>
        <Ago time={since} />
      </span>
      {isAdmin() && <ProblemControls problem={problem} />}
    </li>
  );
}

export function ProblemList({ problems }: { problems: Problem[] }): VNode {
  return (
    <ul aria-label="Problems">
      {problems.map((problem) => (
        <ProblemRow key={problem.id} problem={problem} />
      ))}
    </ul>
  );
}
