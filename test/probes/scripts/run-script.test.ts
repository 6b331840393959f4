import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { INSTALL_ROOT } from '../../../src/base/folders.ts';
import { inheritedVariables } from '../../../src/probes/scripts/environment.ts';
import { listTemporaryFolders } from '../../../src/system/process/temporary-folder.ts';
import { scratch } from '../../support/scratch.ts';
import { isRunning, pidsIn } from '../../system/process/support.ts';
import { attempt } from './support.ts';

vi.stubEnv('NOTIFY_SOCKET', '/run/none');
vi.stubEnv('AGENT_TOKEN', 'hidden');
vi.stubEnv('LC_ALL', 'C.UTF-8');

describe('the environment', () => {
  const environmentOf = async (options = {}) => {
    const { kit } = await attempt('env >env', options);
    const lines = readFileSync(join(kit, 'env'), 'utf8').trim().split('\n');
    return { kit, env: Object.fromEntries(lines.map((line) => line.split(/=(.*)/, 2))) };
  };

  test("has the facts of the run, and nothing private of the agent's", async () => {
    const stateDir = scratch();
    const { kit, env } = await environmentOf({ env: { OWN: 'x', PROBE_NAME: 'other' }, setting: { stateDir } });
    expect(env).toMatchObject({
      PROBE_NAME: 'TEST',
      PROBE_HOST: 'web1',
      PROBE_TIMESTAMP: '2026-12-21T12:00:00.000Z',
      PROBE_RUN_ID: 'run-1',
      PROBE_ATTEMPT: '2',
      PROBE_DATA_DIR: join(kit, 'data'),
      PROBE_STATE_DIR: join(stateDir, 'probes/TEST'),
      PROBE_LIB: join(INSTALL_ROOT, 'lib/probe.sh'),
      PWD: kit,
      OWN: 'x',
      LANG: 'C.UTF-8',
      LC_NUMERIC: 'C',
    });
    for (const name of ['NOTIFY_SOCKET', 'AGENT_TOKEN', 'LC_ALL']) expect(env).not.toHaveProperty(name);
  });

  test("keeps a C numeric locale under the probe's own LC_ALL", async () => {
    const { env } = await environmentOf({ env: { LC_ALL: 'de_DE.UTF-8' } });
    expect([env.LC_ALL, env.LANG, env.LC_NUMERIC]).toEqual([undefined, 'de_DE.UTF-8', 'C']);
  });

  test('has a proxy, unless its URL holds a password', () => {
    const env = inheritedVariables({ http_proxy: 'http://proxy:3128', HTTPS_PROXY: 'http://a:b@proxy' });
    expect(Object.keys(env).sort()).toEqual(['LC_NUMERIC', 'PATH', 'http_proxy']);
  });

  test('has a state folder that is kept, but not under `once`', async () => {
    const count = 'echo x >>"$PROBE_STATE_DIR/n"; wc -l <"$PROBE_STATE_DIR/n"';
    const stateDir = scratch();
    const values = [];
    for (const setting of [{ stateDir }, { stateDir }, {}, {}]) {
      values.push((await attempt(count, { setting })).reading.samples[0].value);
    }
    expect(values).toEqual([1, 2, 1, 1]);
    expect(existsSync((await environmentOf()).env.PROBE_STATE_DIR)).toBe(false);
  });

  test('a script runs though the state folder and /tmp cannot be written', async () => {
    vi.stubEnv('TMPDIR', '/proc/none');
    const running = attempt('touch "$TMPDIR/x" && echo 1', { setting: { kit: '/', stateDir: '/dev/null/state' } });
    const result = await running.finally(() => vi.stubEnv('TMPDIR', undefined));
    expect(result.reading.samples).toEqual([{ name: 'value', value: 1 }]);
  });

  test.each([
    ['filled', 'mkdir a; touch a/b'],
    ['made unreadable', 'mkdir -p a/b; touch a/b/c; chmod 0 a/b a .'],
    ['nested too deep for a path', 'n=$(printf %0200d 0); for i in $(seq 30); do mkdir $n && cd -P $n; done'],
    ['linked to the kit', 'ln -s "$OLDPWD" kit; chmod 0 .'],
    ['replaced by a link to the kit', 'cd ..; rmdir "$TMPDIR"; ln -s "$(dirname "$PROBE_DATA_DIR")" "$TMPDIR"'],
  ])('TMPDIR is removed after it was %s', async (_, deed) => {
    const { kit, reading } = await attempt(`#!/bin/bash\necho "$TMPDIR"; cd "$TMPDIR"; ${deed}`);
    expect(reading.message).toMatch(/^\/.*probe-agent-/);
    expect(existsSync(reading.message)).toBe(false);
    expect(readdirSync(kit)).toEqual(['probe.sh']);
  });

  test.each([
    ['left alone', ':'],
    ['filled', 'touch a'],
    ['opened to others', 'chmod 755 .'],
    ['replaced by a link', 'rmdir "$TMPDIR"; ln -s "$OLDPWD" "$TMPDIR"'],
  ])('a queued run gets an empty, private TMPDIR after one that was %s', async (_, deed) => {
    const stateDir = scratch();
    const setting = { stateDir, kit: scratch(), areRunsQueued: () => true };
    const first = (await attempt(`echo "$TMPDIR"; cd "$TMPDIR"; ${deed}`, { setting })).reading.message;
    expect(existsSync(first)).toBe(false);
    expect(listTemporaryFolders(stateDir)).toHaveLength(deed === ':' ? 1 : 0);
    const { reading } = await attempt('echo "is $(stat -c %A "$TMPDIR") with [$(ls -A "$TMPDIR")]"', { setting });
    expect(reading.message).toBe('is drwx------ with []');
    await expect.poll(() => listTemporaryFolders(stateDir)).toEqual([]);
  });
});

describe('output', () => {
  test('stderr stays out of a success', async () => {
    const { kind, reading } = await attempt('echo chatter >&2; echo 87%');
    expect({ kind, reading }).toEqual({
      kind: 'read',
      reading: { samples: [{ name: 'value', value: 87, unit: '%' }] },
    });
  });

  test('a background child does not hold up the value', async () => {
    expect((await attempt('sleep 600 & echo 1')).reading.samples).toEqual([{ name: 'value', value: 1 }]);
  });

  test('a flood is cut, with no half-read sample', async () => {
    const flood = 'seq 200000 >&2; seq -f "n%.0f=1234567" 200000';
    const { reading } = await attempt(flood, { maxOutputBytes: 10_000 });
    expect(reading.truncated).toBe(true);
    expect(new Set(reading.samples.map(({ value }) => value))).toEqual(new Set([1234567]));
  });

  test('Latin-1 is read, and a character split over two writes stays whole', async () => {
    const latin = await attempt("printf 'OK caf\\351 | n=1\\n'");
    expect(latin.reading).toMatchObject({ message: 'OK café', samples: [{ name: 'n', value: 1 }] });
    expect((await attempt("printf 'caf\\303'; sleep 0.1; printf '\\251'")).reading.message).toBe('café');
  });

  test("a Nagios plugin's 2 is a success, and its 3 a failure", async () => {
    expect((await attempt('echo "CRITICAL: full"; exit 2')).reading.findings).toMatchObject([{ status: 'crit' }]);
    const unknown = await attempt('echo "UNKNOWN: no data"; echo why >&2; exit 3', { format: 'nagios' });
    expect(unknown.error).toEqual({ kind: 'exit', exit_code: 3, message: 'UNKNOWN: no data', stderr: 'why' });
    const partly = await attempt('echo "UNKNOWN | temp=U;60;80 fans=2"; exit 3');
    expect(partly).toMatchObject({ error: { exit_code: 3 }, reading: { samples: [{ name: 'fans', value: 2 }] } });
  });

  test('a broken lshw report is saved in rejected/', async () => {
    const stateDir = scratch();
    const { error } = await attempt('echo "{broken"', { format: 'lshw', setting: { stateDir } });
    const folder = join(stateDir, 'probes/TEST/rejected');
    const file = join(folder, readdirSync(folder)[0]);
    expect(error).toMatchObject({ kind: 'bad_output', message: expect.stringContaining(file) });
    expect(readFileSync(file, 'utf8')).toBe('{broken\n');
  });

  test('the trace has the command, the environment, the raw output and how it was read', async () => {
    const { traces } = await attempt(['printf', 'a=1\\nb=2\\033\\n']);
    expect(traces).toEqual({
      command: "printf 'a=1\\nb=2\\033\\n'",
      environment: expect.stringContaining('\nPROBE_NAME=TEST\n'),
      stdout: 'a=1\nb=2\\x1b',
      ended: 'exit 0',
      read: expect.stringMatching(/^as \w+: \d sample/),
    });
  });
});

describe('a bash script', () => {
  test('that times out says where it was, and leaves nothing running', async () => {
    const kit = scratch({ slow: "#!/bin/bash\necho starting >&2\nsh -c 'echo $$ >pids; exec sleep 600'\necho late" });
    const deadline = new AbortController();
    const running = attempt([join(kit, 'slow')], { setting: { kit, signal: deadline.signal } });
    const pids = await pidsIn(join(kit, 'pids'));
    deadline.abort();
    const { error } = await running;
    expect(error).toMatchObject({ kind: 'timeout', line: 3, stderr: expect.stringMatching(/^starting/) });
    expect(error.message).toMatch(/^timed out after 30s: slow:3: /);
    expect(pids.filter(isRunning)).toEqual([]);
  });

  test('that fails names its line, unless diagnosis is off', async () => {
    const script = '#!/bin/bash\nset -e\nlook() { stat /no/such; }\nlook';
    const { error, kit } = await attempt(script);
    expect(error).toMatchObject({ kind: 'exit', exit_code: 1, file: join(kit, 'probe.sh'), line: 3, function: 'look' });
    expect((await attempt(script, { diagnose: false })).error).not.toHaveProperty('line');
  });

  test('that goes on after a failed command succeeds with a warning', async () => {
    const { reading } = await attempt('#!/bin/bash\nstat /no/such\necho 1');
    expect(reading).toMatchObject({ samples: [{ value: 1 }], warnings: [{ line: 2, exit_code: 1 }] });
  });
});

describe('the shell library', () => {
  const script = (body: string) => `#!/bin/bash\n. "$PROBE_LIB"\n${body}`;

  test('adds its samples, status, steps and log lines to what was printed', async () => {
    const body = 'echo a=1; sample b 1; sample b 2; status warn low; step fetch true; log notice hello';
    const { reading, logs } = await attempt(script(body));
    expect(reading).toMatchObject({
      message: 'low',
      samples: [{ name: 'a' }, { name: 'b', value: 2 }],
      findings: [{ status: 'warn', message: 'low' }],
      steps: [{ name: 'fetch', status: 'OK' }],
    });
    expect(logs).toEqual(['notice: hello']);
  });

  test('needs no output, and is held to the limit on samples', async () => {
    const { reading } = await attempt(script('sample a 1; sample b 2'), { format: 'json', maxSamples: 1 });
    expect(reading).toMatchObject({ samples: [{ name: 'a' }], truncated: true });
  });

  test.each([1, 3, 127, 130])("`die %i` is the script's own code", async (code) => {
    const { error } = await attempt(script(`die ${code} no backup`));
    expect(error).toMatchObject({ kind: 'exit', exit_code: code, line: 3, message: 'probe.sh:3: no backup' });
  });
});
