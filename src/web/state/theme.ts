import { applyTheme, savedTheme, saveTheme, type Theme } from './saved-theme.ts';
import { Watched } from './watched.ts';

const system = matchMedia('(prefers-color-scheme: dark)');

export const theme: Watched<Theme> = new Watched(savedTheme());
/** For a canvas, which style sheets do not reach. */
export const isDark: Watched<boolean> = new Watched(false);

function apply(): void {
  applyTheme(theme.value);
  isDark.set(theme.value === 'system' ? system.matches : theme.value === 'dark');
}

apply();
theme.subscribe(apply);
theme.subscribe(saveTheme);
system.addEventListener('change', apply);
