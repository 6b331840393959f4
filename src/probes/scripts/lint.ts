import { basename } from 'node:path';
import { SECOND } from '../../base/text/quantity.ts';
import { DEFAULT_PATH } from '../../system/process/find-program.ts';
import { type ProcessEnd, runProcess } from '../../system/process/process.ts';
import { interpreterProblem, parseShebang, readHead } from './interpreter.ts';
import { isProbeModule, withOwnNode } from './module.ts';
import { lineWithBashRedirection } from './shell-line.ts';

export interface LintFinding {
  path: string;
  severity: 'error' | 'warning';
  /** It starts with `line N: ` where the line is known. */
  message: string;
}

type Problem = Omit<LintFinding, 'path'>;

const SHELLS = ['sh', 'bash', 'dash', 'ksh'];
const HEAD_BYTES = 64 * 1024;
const AT_ONCE = 4;
const TIMEOUT_MS = 30 * SECOND;
const MAX_SHELLCHECK_FINDINGS = 20;

/** What is wrong with these scripts, found without running them. */
export async function lintScripts(paths: string[]): Promise<LintFinding[]> {
  const findings: LintFinding[] = [];
  for (let start = 0; start < paths.length; start += AT_ONCE) {
    const batch = paths.slice(start, start + AT_ONCE);
    const found = batch.map(async (path) => (await lintScript(path)).map((problem) => ({ path, ...problem })));
    findings.push(...(await Promise.all(found)).flat());
  }
  return findings;
}

async function lintScript(path: string): Promise<Problem[]> {
  const head = readHead(path, HEAD_BYTES);
  // A binary needs only to be executable, and the agent's user may have rights that this one lacks.
  if (head === undefined) return [{ severity: 'warning', message: 'cannot be read, so it was not checked' }];
  const problem = interpreterProblem(path, withOwnNode(process.env.PATH ?? ''));
  if (problem !== undefined) return lintError(problem);
  const marked = head.startsWith('#!');
  if (!marked && (head.includes('\0') || isProbeModule(path))) return [];
  const interpreter = marked ? parseShebang(head).program : '/bin/sh';
  if (interpreter === undefined) return lintError('its #! line names no interpreter');
  const shell = basename(interpreter);
  if (!SHELLS.includes(shell)) return [];
  const errors = await checkSyntax(interpreter, path, shell === 'bash' && head.includes('extglob'));
  if (errors.length > 0) return errors;
  const line = shell === 'sh' || shell === 'dash' ? lineWithBashRedirection(head) : undefined;
  const message = `line ${line}: ${shell} may read "&>" as "run in the background", and lose the command's exit status; write ">FILE 2>&1"`;
  return [
    ...(line === undefined ? [] : [{ severity: 'warning' as const, message }]),
    ...(await shellCheck(path, shell)),
  ];
}

function lintError(message: string): Problem[] {
  return [{ severity: 'error', message }];
}

/** `bash -n` runs nothing, not even `shopt -s extglob`, which changes what parses. */
async function checkSyntax(shell: string, path: string, extglob: boolean): Promise<Problem[]> {
  const { ending, stderr } = await run([shell, ...(extglob ? ['-O', 'extglob'] : []), '-n', path]);
  if (ending.kind !== 'exited') return [{ severity: 'warning', message: `${shell} -n did not finish` }];
  if (ending.code === 0) return [];
  const lines = stderr.toString().split('\n');
  const message =
    lines.find((line) => !line.includes(': warning: ')) || lines[0] || `${shell} -n exited ${ending.code}`;
  return lintError(message.replace(`${path}: `, '').replace(/^(\d+): /, 'line $1: '));
}

async function shellCheck(path: string, shell: string): Promise<Problem[]> {
  // Notes and matters of style would bury what can break a probe. SC1090 is about `. "$PROBE_LIB"`.
  const flags = ['--format=gcc', '--severity=warning', '--exclude=SC1090', `--shell=${shell}`];
  const { ending, stdout } = await run(['shellcheck', ...flags, '--', path]);
  if (ending.kind === 'unstarted') return [];
  if (ending.kind !== 'exited' || ending.code > 1)
    return [{ severity: 'warning', message: 'ShellCheck did not finish' }];
  return readShellCheck(stdout.toString());
}

/** The findings in the output of `shellcheck --format=gcc`. */
export function readShellCheck(output: string): Problem[] {
  return [...output.matchAll(/:(\d+):\d+: (?:error|warning): (.*)$/gm)]
    .slice(0, MAX_SHELLCHECK_FINDINGS)
    .map(([, line, message]) => ({ severity: 'warning', message: `line ${line}: ${message}` }));
}

function run(argv: string[]): Promise<ProcessEnd> {
  return runProcess({
    argv,
    env: { PATH: process.env.PATH ?? DEFAULT_PATH, LC_ALL: 'C.UTF-8' },
    signal: AbortSignal.timeout(TIMEOUT_MS),
    killAfterMs: SECOND,
    maxOutputBytes: HEAD_BYTES,
  });
}
