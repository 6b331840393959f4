import type { InputHTMLAttributes, VNode } from 'preact';
import { parseTime } from '../../model/schedule/parse-time.ts';
import { localTime } from '../../model/schedule/zone.ts';

type FieldProps = { label: string; name: string; secret?: 'current-password' | 'new-password' } & Pick<
  InputHTMLAttributes,
  'defaultValue' | 'placeholder' | 'required' | 'minLength' | 'maxLength'
>;

export function Field({ label, secret, ...rest }: FieldProps): VNode {
  const kind = secret
    ? ({ type: 'password', autocomplete: secret } as const)
    : ({ type: 'text', autocomplete: 'off' } as const);
  return (
    <label class="field">
      {label}
      <input {...rest} {...kind} autocapitalize="none" />
    </label>
  );
}

export function NoteField(): VNode {
  return <Field label="Note (optional)" name="note" maxLength={1000} />;
}

export function NewPasswordField({ label }: { label: string }): VNode {
  const text = `${label} (10 characters or more)`;
  return <Field label={text} name="password" secret="new-password" required minLength={10} maxLength={1024} />;
}

export function Checkbox({ label, name }: { label: string; name: string }): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" name={name} /> {label}
    </label>
  );
}

/** A date and a time in the browser's zone. */
export function TimeField({ label, name, time }: { label: string; name: string; time: number }): VNode {
  return (
    <label class="field">
      {label}
      <input type="datetime-local" name={name} defaultValue={localTime(time).slice(0, 16).replace(' ', 'T')} required />
    </label>
  );
}

export function readTimeField(text: string): number {
  const time = parseTime(text);
  if (time === undefined) throw new Error(`"${text}" is not a date and a time.`);
  return time;
}
