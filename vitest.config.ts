import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const setupFiles = ['test/support/seed.ts'];

export default defineConfig({
  test: {
    // The default leaves one core out, and these tests mostly wait for their children.
    maxWorkers: availableParallelism() + 2,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/end-to-end/**', 'test/faults/**', 'test/vm/**'],
          setupFiles,
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'system',
          include: ['test/end-to-end/**/*.test.ts'],
          setupFiles,
          testTimeout: 180_000,
          hookTimeout: 600_000,
        },
      },
      {
        test: {
          name: 'faults',
          include: ['test/faults/**/*.test.ts'],
          globalSetup: ['test/faults/rig/set-up.ts'],
          testTimeout: process.env.FAULTS === 'short' ? 180_000 : 1_800_000,
          hookTimeout: 600_000,
        },
      },
      {
        test: {
          name: 'vm',
          include: ['test/vm/**/*.test.ts'],
          setupFiles,
          testTimeout: 1_800_000,
          hookTimeout: 3_600_000,
        },
      },
      { test: { name: 'sample', include: ['test/stored/take.sample.ts'], testTimeout: 600_000 } },
    ],
  },
});
