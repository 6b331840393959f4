import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { Problem } from '../../model/api/types.ts';
import { call } from '../state/api.ts';
import { ask } from './dialog.tsx';
import { NoteField } from './fields.tsx';
import { askSilence } from './silence.tsx';
import { act } from './toast.tsx';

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
      send('PUT /problems/:id/acknowledgement', { id, body: { note: field('note').trim() || undefined } }),
    done: () => 'Acknowledged.',
    undo: () => call('DELETE /problems/:id/acknowledgement', { id }),
  });
}

export function ProblemControls({ problem }: { problem: Problem }): VNode {
  const { id, host, probe, acknowledged } = problem;
  const withdraw = (): void => act(call('DELETE /problems/:id/acknowledgement', { id }), 'Acknowledgement withdrawn.');
  return (
    <div class="actions">
      <button type="button" class="button small" onClick={acknowledged ? withdraw : () => askAcknowledgement(problem)}>
        {acknowledged ? 'Withdraw' : 'Acknowledge'}
      </button>
      <button type="button" class="button small" onClick={() => askSilence({ host, probe })}>
        Silence
      </button>
    </div>
  );
}
