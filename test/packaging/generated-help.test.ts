import { execFileSync } from 'node:child_process';
import { Command, Option } from 'commander';
import { expect, test } from 'vitest';
import { describeCommand } from '../../packaging/commands.ts';
import { bashCompletion } from '../../packaging/completion.ts';
import { manPage } from '../../packaging/man-page.ts';
import { withExamples } from '../../src/cli/help.ts';
import { scratch } from '../support/scratch.ts';

function program() {
  const top = new Command('probe-agent').description('Probes.');
  const run = top.command('run').description(".so isn't \\fBroff").option('--config <dir>', 'the kit');
  run.addOption(new Option('--log-format <format>', 'the format').choices(['text', 'json']));
  withExamples(run, { 'probe-agent run': 'start' });
  top.command('import').argument('<file...>', 'what to read');
  top.command('cortex').command('init').option('--force', 'again');
  return describeCommand(top);
}

test.each([
  [[''], ['run', 'import', 'cortex']],
  [['r'], ['run']],
  [['run', '--l'], ['--log-format']],
  [
    ['run', '--log-format', ''],
    ['text', 'json'],
  ],
  [['run', '--log-format', '=', 'j'], ['json']],
  [['run', '--config', ''], ['kit']],
  [['run', ''], []],
  [['import', 'o'], ['old data.csv']],
  [['cortex', ''], ['init']],
  [['cortex', 'init', '--f'], ['--force']],
])('bash completes %j', (words, offered) => {
  const cwd = scratch({ 'kit/default.yaml': '', 'old data.csv': '' });
  const ask = `COMP_WORDS=(probe-agent "$@"); COMP_CWORD=$#; _probe_agent; printf '%s\\n' "\${COMPREPLY[@]}"`;
  const printed = execFileSync('bash', ['-c', bashCompletion(program()) + ask, 'bash', ...words], { cwd });
  expect(`${printed}`.split('\n').filter(Boolean)).toEqual(offered);
});

test('the man page has nested commands, flags and examples, and keeps help text as text', () => {
  const lines = manPage(program(), '1.2.3', new Date(0)).split('\n');
  expect(lines).toContain('\\&probe\\-agent cortex init [options]');
  expect(lines).toContain('\\fB\\&\\-\\-log\\-format <format>\\fR');
  expect(lines).toContain('$ \\&probe\\-agent run');
  expect(lines).toContain('\\&.so isn\\(aqt \\efBroff');
});
