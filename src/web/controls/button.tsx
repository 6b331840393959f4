import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { Icon } from '../parts/icon.tsx';

type ButtonProps = { text: string; onClick: () => void };

export function AddButton({ text, onClick }: ButtonProps): VNode {
  return (
    <button type="button" class="button primary" onClick={onClick}>
      <Icon name="plus" /> {text}
    </button>
  );
}

/** A screen reader also hears which row it acts on. */
export function RowButton({ text, row, onClick }: ButtonProps & { row: string }): VNode {
  return (
    <button type="button" class="button small" onClick={onClick}>
      {text}
      <span class="unseen"> {printable(row)}</span>
    </button>
  );
}

/** The second click of a double click would hit whatever the first has put there: the next row, or a dialog's button. */
export function ignoreDoubleClicks(): void {
  const onClick = (event: MouseEvent): void => {
    if (event.detail < 2 || !(event.target instanceof Element) || !event.target.closest('button.button')) return;
    event.preventDefault();
    event.stopPropagation();
  };
  document.addEventListener('click', onClick, { capture: true });
}
