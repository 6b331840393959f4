import type { Refusal } from '../model/api/types.ts';
import { applyTheme, savedTheme } from './state/saved-theme.ts';

/** Where the visitor was going, unless that is on another site. */
function destination(): string {
  const next = new URLSearchParams(location.search).get('next') ?? '/';
  const url = URL.canParse(next, location.origin) ? new URL(next, location.origin) : undefined;
  return url?.origin === location.origin ? url.href : '/';
}

/** Gives the reason, if the login is refused. */
async function logIn(form: HTMLFormElement): Promise<string | undefined> {
  try {
    const reply = await fetch('/api/v1/session', {
      method: 'POST',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify(Object.fromEntries(new FormData(form))),
    });
    return reply.ok ? undefined : ((await reply.json()) as Refusal).error;
  } catch {
    return 'The cortex does not answer. Try again in a moment.';
  }
}

applyTheme(savedTheme());
document.querySelector('input')?.focus();
document.addEventListener('submit', async (event) => {
  event.preventDefault();
  const alert = document.querySelector('.refusal');
  alert?.replaceChildren();
  const refusal = await logIn(event.target as HTMLFormElement);
  if (refusal === undefined) location.replace(destination());
  else alert?.replaceChildren(refusal);
});
