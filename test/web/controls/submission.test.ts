import { expect, test, vi } from 'vitest';
import { Submission } from '../../../src/web/controls/submission.ts';
import { NoReply, Refused } from '../../../src/web/state/errors.ts';

/** A form whose save is under way. */
function saving(undo?: () => Promise<unknown>) {
  const hooks = { undo, onSaved: vi.fn(), report: vi.fn() };
  const form = new Submission(hooks);
  let reply: { resolve: (saved: string) => void; reject: (error: Error) => void };
  const save = vi.fn(() => new Promise((resolve, reject) => (reply = { resolve, reject })));
  const ended = form.submit(save);
  return { ...hooks, form, save, reply, ended };
}

test('a form sends once, however often it is submitted', async () => {
  const { form, save, reply, ended, onSaved } = saving();
  await form.submit(save);
  expect(form.canCancel).toBe(false);
  reply.resolve('saved');
  await ended;
  await form.submit(save);
  expect([save.mock.calls.length, onSaved.mock.calls]).toEqual([1, [['saved']]]);
});

test('a refusal is shown, and the form can be submitted again', async () => {
  const { form, reply, ended, onSaved } = saving();
  reply.reject(new Refused('bea was first', 409));
  await ended;
  expect(form.state.value).toEqual({ refusal: 'bea was first' });
  await form.submit(async () => 'second');
  expect(onSaved.mock.calls).toEqual([['second']]);
});

test.for([
  [() => Promise.resolve(), 'ok', 'taken back'],
  [() => Promise.reject(new NoReply()), 'crit', 'still in effect'],
] as const)(
  'a save that is cancelled is undone, and the user is told whether that worked (%#)',
  async ([outcome, status, text]) => {
    const { form, reply, ended, onSaved, undo, report } = saving(vi.fn(outcome));
    form.cancel();
    reply.resolve('saved');
    await ended;
    expect([undo.mock.calls, onSaved.mock.calls]).toEqual([[['saved']], []]);
    expect(report.mock.calls).toEqual([[status, expect.stringContaining(text)]]);
  },
);

test.for(['before', 'after'])('a cancel %s a lost reply says that it may have been saved', async (when) => {
  const { form, reply, ended, report } = saving(vi.fn());
  if (when === 'before') form.cancel();
  reply.reject(new NoReply());
  await ended;
  form.cancel();
  expect(report.mock.calls).toEqual([['warn', expect.stringContaining('may have been saved')]]);
});
