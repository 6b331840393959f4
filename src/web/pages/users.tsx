import type { VNode } from 'preact';
import { printable } from '../../base/text/printable.ts';
import type { User } from '../../model/api/types.ts';
import { AddButton, RowButton } from '../controls/button.tsx';
import { ask } from '../controls/dialog.tsx';
import { Field, NewPasswordField } from '../controls/fields.tsx';
import { RoleField, roleOf } from '../controls/role.tsx';
import { Filters, useListQuery } from '../parts/filters.tsx';
import { PagedTable } from '../parts/list.tsx';
import { Page } from '../parts/page.tsx';
import { Empty } from '../parts/states.tsx';
import { Ago } from '../parts/time.tsx';
import { call } from '../state/api.ts';
import { useQuery, WITHOUT_UPDATES } from '../state/query.ts';

function askNewUser(): void {
  ask({
    title: 'Add a user',
    body: (
      <>
        <Field label="Name" name="name" required />
        <RoleField />
        <NewPasswordField label="Password" />
      </>
    ),
    confirm: 'Add',
    submit: ({ field, send }) =>
      send('POST /users', { body: { name: field('name').trim(), role: roleOf(field), password: field('password') } }),
    done: ({ name }) => `Added ${name}.`,
    undo: ({ name }) => call('DELETE /users/:name', { name }),
  });
}

function askPassword(name: string): void {
  ask({
    title: `Set the password of ${name}`,
    body: <NewPasswordField label="New password" />,
    confirm: 'Set password',
    submit: ({ field, send }) => send('PATCH /users/:name', { name, body: { password: field('password') } }),
    done: () => `${name} has a new password.`,
  });
}

function askOtherRole({ name, role: old }: User): void {
  const [role, noun, rights] =
    old === 'admin'
      ? (['viewer', 'a viewer', 'A viewer may only look.'] as const)
      : (['admin', 'an admin', 'An admin may act on every host, and manage users and tokens.'] as const);
  ask({
    title: `Make ${name} ${noun}?`,
    body: <p>{rights}</p>,
    confirm: 'Change role',
    submit: ({ send }) => send('PATCH /users/:name', { name, body: { role } }),
    done: () => `${name} is now ${noun}.`,
  });
}

function askRemoval(name: string): void {
  ask({
    title: `Remove ${name}?`,
    body: <p>The user is logged out at once. The audit record keeps what they did.</p>,
    confirm: 'Remove',
    isDestructive: true,
    submit: ({ send }) => send('DELETE /users/:name', { name }),
    done: () => `Removed ${name}.`,
  });
}

function UserControls({ user }: { user: User }): VNode {
  return (
    <div class="actions">
      <RowButton text="Change role" row={user.name} onClick={() => askOtherRole(user)} />
      <RowButton text="Set password" row={user.name} onClick={() => askPassword(user.name)} />
      <RowButton text="Remove" row={user.name} onClick={() => askRemoval(user.name)} />
    </div>
  );
}

export function UsersPage(): VNode {
  const users = useQuery('GET /users', useListQuery(), WITHOUT_UPDATES);
  return (
    <Page title="Users" actions={<AddButton text="Add user" onClick={askNewUser} />}>
      <Filters of="users" byHost={false} />
      <div class="card">
        <PagedTable
          of={users}
          empty={<Empty icon="user" title="No users" />}
          label="Users"
          rowKey={({ name }) => name}
          columns={[
            { title: 'Name', kind: 'name', sort: 'name', cell: ({ name }) => printable(name) },
            { title: 'Role', kind: 'text', sort: 'role', cell: ({ role }) => <span class="tag">{role}</span> },
            { title: 'Added', kind: 'number', sort: '-created', cell: ({ created }) => <Ago time={created} /> },
            {
              title: 'Last login',
              kind: 'number',
              sort: '-last_login',
              cell: ({ last_login }) => (last_login ? <Ago time={last_login} /> : 'never'),
            },
            { title: 'Actions', kind: 'actions', cell: (user) => <UserControls user={user} /> },
          ]}
        />
      </div>
    </Page>
  );
}
