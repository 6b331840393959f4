import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { probeOf } from '../../model/api/host-alerts.ts';
import type { Problem } from '../../model/api/types.ts';
import { call } from '../state/api.ts';
import { ask } from './dialog.tsx';
import { NoteField } from './fields.tsx';
import { askSilence } from './silence.tsx';

function askAcknowledgement({ id, host, probe, message }: Problem): void {
  ask({
    title: `Acknowledge ${probe === undefined ? host : `${probe} on ${host}`}`,
    body: (
      <>
        <p class="quoted">{printable(message)}</p>
        <p>This shows others that someone is working on it. It lasts until the problem is resolved or gets worse.</p>
        <NoteField />
      </>
    ),
    confirm: 'Acknowledge',
    submit: ({ field, send }) =>
      send('PUT /problems/:id/acknowledgement', {
        id,
        body: { note: field('note').trim() || undefined, replace: false },
      }),
    done: () => 'Acknowledged.',
    undo: () => call('DELETE /problems/:id/acknowledgement', { id }),
  });
}

function askWithdrawal({ id }: Problem, { by, note }: NonNullable<Problem['acknowledged']>): void {
  ask({
    title: `Withdraw the acknowledgement by ${by}?`,
    body: (
      <>
        {note && <p class="quoted">{printable(note)}</p>}
        <p>The problem will be notified again.</p>
      </>
    ),
    confirm: 'Withdraw',
    submit: ({ send }) => send('DELETE /problems/:id/acknowledgement', { id }),
    done: () => 'Acknowledgement withdrawn.',
  });
}

export function ProblemControls({ problem }: { problem: Problem }): VNode {
  const { host, acknowledged } = problem;
  const toggle = (): void => (acknowledged ? askWithdrawal(problem, acknowledged) : askAcknowledgement(problem));
  return (
    <div class="actions">
      <button type="button" class="button small" onClick={toggle}>
        {acknowledged ? 'Withdraw' : 'Acknowledge'}
      </button>
      <button type="button" class="button small" onClick={() => askSilence({ host, probe: probeOf(problem) })}>
        Silence
      </button>
    </div>
  );
}
