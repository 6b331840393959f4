import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { counted } from '../../base/text/quantity.ts';
import { scopeText } from '../../model/api/labels.ts';
import type { Coverage, Silence, SilenceScope } from '../../model/api/types.ts';
import { parseTime } from '../../model/schedule/parse-time.ts';
import { timeText } from '../parts/format.ts';
import { call } from '../state/api.ts';
import { useQuery } from '../state/query.ts';
import { ask, type Form } from './dialog.tsx';
import { Checkbox, Field, NoteField } from './fields.tsx';

function scopeOf(field: Form['field']): SilenceScope {
  const [host, group, probe] = ['host', 'group', 'probe'].map((name) => field(name).trim() || undefined);
  return { host, group, probe };
}

function startOf(written: string): string | undefined {
  if (written === '') return undefined;
  const time = parseTime(written);
  if (time === undefined) throw new Error('The start must be a time such as 2027-01-09 22:00.');
  return new Date(time).toISOString();
}

/** Why a scope is probably not what was meant. */
function doubtAbout({ unmatched, hosts }: Coverage): string | undefined {
  if (unmatched.length > 0) return `Nothing matches ${printable(unmatched.join(', '))}.`;
  return hosts === 0 ? 'No host matches all of these fields.' : undefined;
}

function CoverageText({ scope }: { scope: SilenceScope }): VNode {
  const { data, error } = useQuery('GET /silences/coverage', scope);
  if (data === undefined) return <p class="quoted">{error ? printable(error.message) : 'Checking what it covers…'}</p>;
  const { hosts, names, problems } = data;
  const more = hosts > names.length ? ` and ${hosts - names.length} more` : '';
  const doubt = doubtAbout(data);
  return (
    <>
      <p class="quoted" aria-live="polite">
        It covers {counted(problems, 'open problem')}, on {counted(hosts, 'host')}
        {hosts > 0 && `: ${printable(names.join(', '))}${more}`}. {doubt && <strong>{doubt}</strong>}
      </p>
      {doubt && <Checkbox name="anyway" label="Keep it, for hosts or probes that come later" />}
    </>
  );
}

function ScopeFields({ initial }: { initial: SilenceScope }): VNode {
  const [scope, setScope] = useState(initial);
  function onInput({ target }: Event): void {
    if (!(target instanceof HTMLInputElement) || target.form === null) return;
    const fields = new FormData(target.form);
    setScope(scopeOf((name) => String(fields.get(name))));
  }
  return (
    <div class="fields" onInput={onInput}>
      <Field
        label="Host"
        name="host"
        defaultValue={initial.host}
        placeholder="Any, or a list such as web-*, db1"
        maxLength={256}
      />
      <div class="field-row">
        <Field label="Group" name="group" defaultValue={initial.group} placeholder="Any" maxLength={256} />
        <Field label="Probe" name="probe" defaultValue={initial.probe} placeholder="Any" maxLength={256} />
      </div>
      {Object.values(scope).some(Boolean) && <CoverageText scope={scope} />}
    </div>
  );
}

export function askSilence(initial: SilenceScope): void {
  ask({
    title: 'Silence notifications',
    body: (
      <>
        <p>
          Problems that match every field you fill in stay visible, but send no notifications. If one that was already
          notified ends, its recovery is sent.
        </p>
        <ScopeFields initial={initial} />
        <Field label="Duration, such as 30m, 2h or 7d" name="duration" defaultValue="2h" required />
        <Field
          label="Start, in your local time"
          name="from"
          placeholder="Now, or a time such as 2027-01-09 22:00"
          maxLength={64}
        />
        <NoteField />
      </>
    ),
    confirm: 'Silence',
    submit: async ({ field, send }) => {
      const scope = scopeOf(field);
      // The text in the form may be of an earlier scope, if Enter came right after the last letter.
      const doubt = field('anyway') === '' && doubtAbout(await call('GET /silences/coverage', scope));
      if (doubt) throw new Error(`${doubt} Check the spelling, or tick the box to keep it.`);
      const note = field('note').trim() || undefined;
      const from = startOf(field('from').trim());
      return send('POST /silences', { body: { ...scope, note, from, duration: field('duration') } });
    },
    done: ({ from, until }) => `Silenced${from ? ` from ${timeText(from)}` : ''} until ${timeText(until)}.`,
    undo: ({ id }) => call('DELETE /silences/:id', { id }),
  });
}

export function askEndOfSilence(silence: Silence): void {
  const { id, by, until, note } = silence;
  ask({
    title: 'End this silence?',
    body: (
      <>
        <p class="quoted">
          {scopeText(silence)}, by {printable(by)}, until {timeText(until)}
          {note && `: ${printable(note)}`}
        </p>
        <p>The open problems that it covers will be notified.</p>
      </>
    ),
    confirm: 'End silence',
    isDestructive: true,
    submit: ({ send }) => send('DELETE /silences/:id', { id }),
    done: () => 'The silence has ended.',
  });
}
