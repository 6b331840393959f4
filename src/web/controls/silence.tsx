import type { SilenceScope } from '../../model/api/types.ts';
import { timeText } from '../parts/format.ts';
import { call } from '../state/api.ts';
import { ask } from './dialog.tsx';
import { Field, NoteField } from './fields.tsx';

export function askSilence({ host, group, probe }: SilenceScope): void {
  ask({
    title: 'Silence notifications',
    body: (
      <>
        <p>
          Problems that match every field you fill in stay visible, but send no notifications. If one that was already
          notified ends, its recovery is sent.
        </p>
        <Field label="Host" name="host" defaultValue={host} placeholder="Any, or a pattern such as web-*" />
        <div class="field-row">
          <Field label="Group" name="group" defaultValue={group} placeholder="Any" />
          <Field label="Probe" name="probe" defaultValue={probe} placeholder="Any" />
        </div>
        <Field label="Duration, such as 30m, 2h or 7d" name="duration" defaultValue="2h" required />
        <NoteField />
      </>
    ),
    confirm: 'Silence',
    submit: ({ field, send }) => {
      const [host, group, probe, note] = ['host', 'group', 'probe', 'note'].map(
        (name) => field(name).trim() || undefined,
      );
      return send('POST /silences', { body: { host, group, probe, note, duration: field('duration') } });
    },
    done: ({ until }) => `Silenced until ${timeText(until)}.`,
    undo: ({ id }) => call('DELETE /silences/:id', { id }),
  });
}
