import { describe, expect, test } from 'vitest';
import { latestRelease, planDeploy, planRollback } from '../../../src/admin/deploy/plan.ts';

const release = (id, day) => ({ id, time: `2026-01-0${day}T00:00:00.000Z`, source: 'kit' });
const EDIT = { path: 'default.yaml', how: 'changed' };
const OWN = {
  machine: 'x86_64',
  version: '1.10.0',
  id: 'new',
  nodeBytes: 1,
  named: false,
  archive: async () => Buffer.of(),
};
const BARE = { machine: 'x86_64', systemd: true };
const host = (survey = {}, machine = 'x86_64') => ({
  machine,
  systemd: true,
  survey: {
    ...{ version: '1.10.0', programId: 'new', nodeBytes: 1, packaged: false, agent: 'running' as const },
    ...{ release: release('b', 2), unfinished: false, rolledBack: false, changes: [], edits: [] },
    ...survey,
  },
});
const plan = (found, builds = [OWN], force = false) => planDeploy(found, ['default.yaml'], builds, force);

describe('a deploy', () => {
  test('gives a bare host the build for its processor, or says which one to bring', () => {
    const arm = { ...OWN, machine: 'aarch64', named: true };
    expect(plan(BARE, [arm, OWN])).toMatchObject({ outcome: 'would_change', build: OWN });
    expect(plan({ ...BARE, machine: 'aarch64' }, [arm, OWN]).build).toBe(arm);
    expect(plan({ ...BARE, machine: 'aarch64' })).toMatchObject({
      outcome: 'failed',
      message: expect.stringContaining('aarch64 with --program'),
    });
    expect(plan({ ...BARE, systemd: false }).message).toContain('systemd is not running');
  });

  test('has work only where something differs', () => {
    expect(plan(host())).toMatchObject({ outcome: 'unchanged', message: '', isUnhealthy: false });
    expect(plan(host({ agent: 'stopped' }))).toMatchObject({ outcome: 'unchanged', isUnhealthy: true });
    for (const survey of [{ changes: [EDIT] }, { unfinished: true }, { release: undefined }, { programId: 'old' }]) {
      expect(plan(host(survey)).outcome).toBe('would_change');
    }
  });

  test('replaces edits only by force', () => {
    expect(plan(host({ edits: [EDIT] })).outcome).toBe('edited');
    expect(plan(host({ edits: [EDIT] }), [OWN], true)).toMatchObject({ outcome: 'would_change', edits: [EDIT] });
  });

  test.each([
    ['an older version', { version: '1.9.0', programId: 'old' }, true, true],
    ['a pre-release of this one', { version: '1.10.0-rc.1', programId: 'old' }, true, true],
    ['a newer version', { version: '1.11.0', programId: 'other' }, false, true],
    ['the same code on another Node', { nodeBytes: 2 }, false, true],
    ['a package', { version: '1.9.0', programId: 'old', packaged: true }, false, false],
  ])('knows whether to replace %s, unasked and with --program', (_, survey, unasked, asked) => {
    const replaces = (named) => plan(host(survey), [{ ...OWN, named }]).build !== undefined;
    expect([replaces(false), replaces(true)]).toEqual([unasked, asked]);
  });

  test('sends no build to a host with another processor, and still sends the kit', () => {
    const planned = plan(host({ version: '1.9.0', programId: 'old', changes: [EDIT] }, 'aarch64'));
    expect([planned.outcome, planned.build]).toEqual(['would_change', undefined]);
    expect(planned.message).toContain('stays at 1.9.0');
  });
});

describe('a rollback', () => {
  const previous = { changes: [EDIT] };
  const outcome = (survey, isPartial = false) => planRollback(host(survey), { latest: 'b', isPartial }, false).outcome;

  test('undoes the latest release, where it is and has one before it', () => {
    const states = [release('b', 2), undefined, release('a', 1)].map((each) => host({ release: each }).survey);
    expect(latestRelease(states)).toBe('b');
    expect(outcome({ previous })).toBe('would_change');
    expect(outcome({ previous, release: release('a', 1) })).toBe('unchanged');
    expect(outcome({ previous, edits: [EDIT] })).toBe('edited');
    expect(outcome({})).toBe('failed');
  });

  test('that is repeated for a host which is still down takes the others no further back', () => {
    expect(outcome({ previous, rolledBack: true }, true)).toBe('unchanged');
    expect(outcome({ previous, rolledBack: true }, false)).toBe('would_change');
    expect(outcome({ previous }, true)).toBe('would_change');
  });
});
