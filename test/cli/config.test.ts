import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { site } from '../support/cli.ts';

const FILES = {
  'default.yaml':
    'probes:\n  CPU: {every: 5s, for: 2}\n  FEED:\n    run: [feed, --token, hunter2, "a\\nb"]\n    env: {A: {file: key}, PASSWORD: hunter2}\n',
  'hosts/web1.yaml': 'probes:\n  cpu:\n    cron: "*/5 * * * *"\n',
  'probes/daily/a.sh': '#!/bin/sh\n',
  key: 'hunter2',
};

test('config prints the merged YAML, with the file of each value and no secret', async () => {
  const { stdout } = await site(FILES).run('config', '--host', 'web1');
  expect(parse(stdout)).toEqual({
    probes: {
      CPU: { for: 2, cron: '*/5 * * * *' },
      FEED: { run: ['feed', '--token', '***', 'a\nb'], env: { A: { file: 'key' }, PASSWORD: '***' } },
    },
  });
  expect(stdout).toMatch(/for: 2 +# default.yaml:2\n.*cron: .*# hosts\/web1.yaml:3\n/);
  expect(stdout).toMatch(/# A is the script .*daily\/a.sh/);
});

test('--json prints one object for each value', async () => {
  const rows = await site(FILES).json('config', '--host', 'web1');
  expect(rows).toContainEqual({ key: 'probes.CPU.cron', value: '*/5 * * * *', file: 'hosts/web1.yaml', line: 3 });
  expect(JSON.stringify(rows)).not.toContain('hunter2');
});

test('a bad kit exits 78', async () => {
  expect(await site({ 'default.yaml': 'nope: 1' }).run('config')).toMatchObject({ code: 78, stdout: '' });
});
