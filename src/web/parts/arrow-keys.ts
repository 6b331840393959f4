const STEPS = new Map([
  ['ArrowUp', [-1, 0]],
  ['ArrowDown', [1, 0]],
  ['ArrowLeft', [0, -1]],
  ['ArrowRight', [0, 1]],
]);

/** Moves the focus to the next link of a table in an arrow key's direction. Tab could not cross a thousand cells. */
export function moveByArrow(event: KeyboardEvent): void {
  const [down, right] = STEPS.get(event.key) ?? [];
  const start = event.target instanceof Element ? event.target.closest<HTMLTableCellElement>('td, th') : null;
  if (down === undefined || right === undefined || start === null || event.altKey || event.metaKey) return;
  const rows = start.closest('table')?.rows;
  const row = start.closest('tr')?.rowIndex ?? 0;
  for (let step = 1; ; step++) {
    const cell = rows?.[row + step * down]?.cells[start.cellIndex + step * right];
    if (cell === undefined) return;
    const link = cell.querySelector('a');
    if (link === null) continue;
    event.preventDefault();
    link.focus();
    return;
  }
}
