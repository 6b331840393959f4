import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { printable } from '../../base/text/printable.ts';
import { call } from '../state/api.ts';
import { Observable, useObservable } from '../state/observable.ts';
import { Submission } from './submission.ts';
import { report } from './toast.tsx';

export type Form = {
  /** A field's text, by its name. */
  field: (name: string) => string;
  /** As `call`. If the form is submitted again after a lost reply, the server does not make the change twice. */
  send: typeof call;
};

type Question<Saved> = {
  title: string;
  body: ComponentChildren;
  confirm: string;
  isDestructive?: boolean;
  /** An error keeps the dialog open, with its fields, and is shown in it. */
  submit: (form: Form) => Promise<Saved>;
  /** Called once it is saved and not cancelled. It returns the success message, if there is one. */
  done?: (saved: Saved) => string;
  /** With this, Cancel also works during a save. Without it, the user has to wait for the reply. */
  undo?: (saved: Saved) => Promise<unknown>;
};

type OpenForm = Pick<Question<unknown>, 'title' | 'body' | 'confirm' | 'isDestructive'> & {
  key: string;
  submission: Pick<Submission<unknown>, 'state' | 'canCancel' | 'cancel'>;
  submit: (fields: FormData) => void;
};

/** Kept outside the pages, so that a half-filled form survives an update that removes its row. */
const openForm = new Observable<OpenForm | undefined>(undefined);

function close(key: string): void {
  // A late reply must not close a form that was opened since.
  if (openForm.value?.key !== key) return;
  // Closing it before it is removed gives the focus back to the button that opened it.
  document.querySelector('dialog')?.close();
  openForm.set(undefined);
}

/** Opens the one dialog, with a form. */
export function ask<Saved>({ submit, done, undo, ...look }: Question<Saved>): void {
  // randomUUID is missing on pages that are served over plain HTTP.
  const key = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const onSaved = (saved: Saved): void => {
    close(key);
    if (done !== undefined) report('ok', done(saved));
  };
  const submission = new Submission({ undo, onSaved, report });
  const formOf = (fields: FormData): Form => ({
    field: (name) => String(fields.get(name) ?? ''),
    send: (route, input) => call(route, input, key),
  });
  openForm.set({ ...look, key, submission, submit: (fields) => void submission.submit(() => submit(formOf(fields))) });
}

export function Dialog(): VNode | null {
  const form = useObservable(openForm);
  return form === undefined ? null : <OpenDialog key={form.key} form={form} />;
}

function OpenDialog({ form }: { form: OpenForm }): VNode {
  const { key, title, body, confirm, isDestructive, submission } = form;
  const dialog = useRef<HTMLDialogElement>(null);
  const { isBusy, refusal } = useObservable(submission.state);
  useLayoutEffect(() => dialog.current?.showModal(), []);

  function cancel(): void {
    submission.cancel();
    close(key);
  }
  function send(event: SubmitEvent): void {
    event.preventDefault();
    form.submit(new FormData(event.currentTarget as HTMLFormElement));
  }
  function onEscape(event: KeyboardEvent): void {
    if (event.key !== 'Escape') return;
    event.preventDefault();
    if (submission.canCancel) cancel();
  }
  return (
    <dialog ref={dialog} aria-labelledby="dialog-title" onKeyDown={onEscape} onClose={cancel}>
      <form onSubmit={send}>
        <h2 id="dialog-title">{printable(title)}</h2>
        {body}
        <p class="refusal" role="alert">
          {refusal && printable(refusal)}
        </p>
        <footer>
          {isBusy && <span class="muted">Saving…</span>}
          <button type="button" class="button" disabled={!submission.canCancel} onClick={cancel}>
            Cancel
          </button>
          <button type="submit" class={isDestructive ? 'button danger' : 'button primary'} aria-busy={isBusy}>
            {confirm}
          </button>
        </footer>
      </form>
    </dialog>
  );
}
