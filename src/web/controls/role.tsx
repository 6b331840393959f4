import type { VNode } from 'preact';
import type { Role } from '../../model/api/types.ts';

export function RoleField(): VNode {
  return (
    <label class="field">
      Role
      <select name="role">
        <option value="viewer">Viewer: may only look</option>
        <option value="admin">Admin: may also act, and manage logins</option>
      </select>
    </label>
  );
}

export function roleOf(field: (name: string) => string): Role {
  return field('role') === 'admin' ? 'admin' : 'viewer';
}
