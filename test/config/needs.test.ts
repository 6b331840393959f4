import { expect, test } from 'vitest';
import { requireConfig } from '../../src/cli/kit.ts';
import { unmetNeeds } from '../../src/config/needs.ts';
import { site } from '../support/cli.ts';

test("a channel's missing program is found before the first alert needs it", () => {
  const notify = [{ command: ['./send-sms'] }, { command: ['true'] }, { command: 'a line for the shell' }];
  const folders = site({ 'default.yaml': JSON.stringify({ notify }) });
  expect(unmetNeeds(requireConfig({ folders, hostRoot: '/' }), folders.kit)).toEqual([
    'notify: needs the program ./send-sms, which is not installed here',
  ]);
});
