import type { ComponentChildren, InputHTMLAttributes, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { Observable, useObservable } from '../state/observable.ts';
import { done } from './toast.tsx';

type Question = {
  title: string;
  body: ComponentChildren;
  confirm: string;
  isDestructive?: boolean;
  /** Gets the fields by name, and returns the success message. A refusal keeps the dialog open. */
  submit: (field: (name: string) => string) => Promise<string>;
};

/** Kept outside the pages, so that a half-filled form survives an update that removes its row. */
const question = new Observable<Question | undefined>(undefined);

export function ask(next: Question): void {
  question.set(next);
}

export function Dialog(): VNode | null {
  const asked = useObservable(question);
  return asked === undefined ? null : <OpenDialog {...asked} />;
}

function OpenDialog({ title, body, confirm, isDestructive, submit }: Question): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [state, setState] = useState<{ isBusy?: boolean; refusal?: string }>({});
  useLayoutEffect(() => dialog.current?.showModal(), []);

  function close(): void {
    // Closing it before it is removed gives the focus back to the button that opened it.
    dialog.current?.close();
    question.set(undefined);
  }
  async function send(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    if (state.isBusy) return;
    const fields = new FormData(event.currentTarget as HTMLFormElement);
    setState({ isBusy: true });
    try {
      done(await submit((name) => String(fields.get(name) ?? '')));
      close();
    } catch (error) {
      setState({ refusal: (error as Error).message });
    }
  }
  return (
    <dialog ref={dialog} aria-labelledby="dialog-title" onClose={close}>
      <form onSubmit={send}>
        <h2 id="dialog-title">{printable(title)}</h2>
        {body}
        <p class="refusal" role="alert">
          {state.refusal && printable(state.refusal)}
        </p>
        <footer>
          <button type="button" class="button" onClick={close}>
            Cancel
          </button>
          <button type="submit" class={isDestructive ? 'button danger' : 'button primary'} aria-busy={state.isBusy}>
            {confirm}
          </button>
        </footer>
      </form>
    </dialog>
  );
}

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
