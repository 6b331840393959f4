import { NoReply } from '../state/errors.ts';
import { Observable } from '../state/observable.ts';

export type SubmissionState = { isBusy?: boolean; refusal?: string };

export interface SubmissionHooks<Saved> {
  /** Takes back a save that the user cancelled while it was under way. Without it, a save cannot be cancelled. */
  undo?: (saved: Saved) => Promise<unknown>;
  onSaved: (saved: Saved) => void;
  /** Tells the user what became of a form that has closed. */
  report: (status: 'ok' | 'warn' | 'crit', text: string) => void;
}

const UNCERTAIN = 'The server did not answer, so this may have been saved.';

/** One form's saving: one request at a time, and what a cancel or a lost reply means. */
export class Submission<Saved> {
  readonly state: Observable<SubmissionState> = new Observable<SubmissionState>({});
  readonly #hooks: SubmissionHooks<Saved>;
  #isClosed = false;
  #mayBeSaved = false;

  constructor(hooks: SubmissionHooks<Saved>) {
    this.#hooks = hooks;
  }

  get canCancel(): boolean {
    return !this.state.value.isBusy || this.#hooks.undo !== undefined;
  }

  async submit(save: () => Promise<Saved>): Promise<void> {
    if (this.state.value.isBusy || this.#isClosed) return;
    this.state.set({ isBusy: true });
    let saved: Saved;
    try {
      saved = await save();
    } catch (error) {
      this.#fail(error as Error);
      return;
    }
    const { undo, onSaved, report } = this.#hooks;
    if (this.#isClosed && undo !== undefined) {
      await undo(saved).then(
        () => report('ok', 'Cancelled. The change was taken back.'),
        (error: Error) => report('crit', `It was saved before you cancelled, and is still in effect. ${error.message}`),
      );
      return;
    }
    this.#isClosed = true;
    onSaved(saved);
  }

  cancel(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    if (this.#mayBeSaved && !this.state.value.isBusy) this.#hooks.report('warn', UNCERTAIN);
  }

  #fail(error: Error): void {
    const isLost = error instanceof NoReply;
    this.#mayBeSaved ||= isLost;
    this.state.set({ refusal: isLost ? `${UNCERTAIN} It is safe to try again.` : error.message });
    if (!this.#isClosed) return;
    if (this.#mayBeSaved) this.#hooks.report('warn', UNCERTAIN);
    else if (this.#hooks.undo === undefined) this.#hooks.report('crit', error.message);
  }
}
