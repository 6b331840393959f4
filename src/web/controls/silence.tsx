import type { SilenceScope } from '../../model/api/types.ts';
import { timeText } from '../parts/format.ts';
import { call } from '../state/api.ts';
import { ask, Field, NoteField } from './dialog.tsx';

export function askSilence({ host, group, probe }: SilenceScope): void {
  ask({
    title: 'Silence notifications',
    body: (
      <>
        <p>Problems that match every field you fill in stay visible, but send no notifications.</p>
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
    submit: async (field) => {
      const [host, group, probe, note] = ['host', 'group', 'probe', 'note'].map(
        (name) => field(name).trim() || undefined,
      );
      const { until } = await call('POST /silences', {
        body: { host, group, probe, note, duration: field('duration') },
      });
      return `Silenced until ${timeText(until)}.`;
    },
  });
}
