import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { Problem } from '../../model/api/types.ts';
import { call } from '../state/api.ts';
import { ask, NoteField } from './dialog.tsx';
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
    submit: async (field) => {
      await call('PUT /problems/:id/acknowledgement', { id, body: { note: field('note').trim() || undefined } });
      return 'Acknowledged.';
    },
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
