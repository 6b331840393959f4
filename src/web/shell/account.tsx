import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import { ask } from '../controls/dialog.tsx';
import { Field, NewPasswordField } from '../controls/fields.tsx';
import { act } from '../controls/toast.tsx';
import { Icon } from '../parts/icon.tsx';
import { call } from '../state/api.ts';

function askOwnPassword(): void {
  ask({
    title: 'Change your password',
    body: (
      <>
        <Field label="Current password" name="current" secret="current-password" required />
        <NewPasswordField label="New password" />
      </>
    ),
    confirm: 'Change password',
    submit: ({ field, send }) =>
      send('PUT /session/password', { body: { current: field('current'), password: field('password') } }),
    done: () => 'Your password is changed.',
  });
}

async function logOut(): Promise<void> {
  await call('DELETE /session', {});
  location.assign('/login');
}

export function Account({ user, role }: { user: string; role: string }): VNode {
  return (
    <div class="account">
      <span class="two-lines" title={user}>
        {printable(user)} <small>{role}</small>
      </span>
      <button
        type="button"
        class="button quiet"
        aria-label="Change password"
        title="Change password"
        onClick={askOwnPassword}
      >
        <Icon name="key" />
      </button>
      <button
        type="button"
        class="button quiet"
        aria-label="Log out"
        title="Log out"
        onClick={() => act(logOut(), 'Logged out.')}
      >
        <Icon name="leave" />
      </button>
    </div>
  );
}
