import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const here = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const LOADED_MACHINE_MS = 600_000;

function simulate(...args: string[]): Promise<{ status: number; output: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, [here('run.mjs'), ...args], (error, stdout, stderr) =>
      resolve({ status: Number(error?.code ?? 0), output: stdout + stderr }),
    );
  });
}

test('seeded histories keep every guarantee', { timeout: LOADED_MACHINE_MS }, async () => {
  const { status, output } = await simulate('--histories', '20');
  expect(output).toMatch(/^20 histories, 0 failed/);
  expect(status).toBe(0);
});

test('the histories that once found a bug pass', { timeout: LOADED_MACHINE_MS }, async () => {
  const { status, output } = await simulate('--file', here('finds.json'));
  expect(output).toMatch(/^[1-9]\d* histories, 0 failed/);
  expect(status).toBe(0);
});

// Each search starts at a seed that is known to show the bug, and goes on if the histories have changed.
test.for([
  ['kept-series', 'false recovery', '1'],
  ['recorded-periods', 'repeated period', '21'],
])('without the fix %s, it finds a %s', { timeout: LOADED_MACHINE_MS }, async ([fix, rule, seed]) => {
  const { status, output } = await simulate('--without', fix, '--until', rule, '--seed', seed, '--histories', '300');
  expect(output).toMatch(new RegExp(`^seed \\d+: ${rule}: .*\n  repeat: npm run simulate -- `));
  expect(status).toBe(1);
});
