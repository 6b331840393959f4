import { onTestFinished, test } from 'vitest';
import { incidentsStory } from '../../cortex/incidents-story.ts';
import { databaseYaml } from '../../support/cortex.ts';
import { startPostgres } from '../../support/postgres.ts';

test('a cortex on PostgreSQL records the same incidents as its agent', { timeout: 240_000 }, async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.remove());
  await incidentsStory(databaseYaml(await postgres.newDatabase()));
});
