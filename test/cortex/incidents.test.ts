import { test } from 'vitest';
import { incidentsStory } from './incidents-story.ts';

test('an agent and its cortex record the same incidents, also those of a backlog', { timeout: 180_000 }, async () => {
  await incidentsStory();
});
