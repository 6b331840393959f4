import { Observable } from './observable.ts';
import { applyTheme, savedTheme, saveTheme, type Theme } from './saved-theme.ts';

const system = matchMedia('(prefers-color-scheme: dark)');

export const theme: Observable<Theme> = new Observable(savedTheme());
/** For a canvas, which style sheets do not reach. */
export const isDark: Observable<boolean> = new Observable(false);

function apply(): void {
  applyTheme(theme.value);
  isDark.set(theme.value === 'system' ? system.matches : theme.value === 'dark');
}

apply();
theme.subscribe(apply);
theme.subscribe(saveTheme);
system.addEventListener('change', apply);
