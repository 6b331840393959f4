import { entrySchema, settingsSchema } from '../../src/config/schema.ts';
import { BUILTINS } from '../../src/probes/builtins/all.ts';
import { anyCase, inputSchema, type JsonSchema, optionsSchema, propertiesOf } from './json-schema.ts';

const NULL: JsonSchema = { type: 'null' };

/** The JSON Schema of one layer of a kit. */
export function editorSchema(): JsonSchema {
  const settings = inputSchema(settingsSchema);
  const entry = inputSchema(entrySchema);
  const withOptions = (name: string): JsonSchema => ({ properties: { with: { $ref: `#/definitions/${name}` } } });
  const byType = BUILTINS.map(({ name }) =>
    when(
      { required: ['type'], properties: { type: { type: 'string', pattern: `^${anyCase(name)}$` } } },
      withOptions(name),
    ),
  );
  const probe: JsonSchema = { $ref: '#/definitions/probe' };
  const named = BUILTINS.map(
    ({ name, summary }): JsonSchema => ({
      description: summary,
      allOf: [probe, when({ not: { required: ['type'] } }, withOptions(name))],
    }),
  );
  const probes: JsonSchema = {
    description: 'The probes, by name.',
    type: ['object', 'null'] as never,
    // Editors complete names from `properties` only.
    properties: Object.fromEntries(BUILTINS.map(({ name, summary }) => [name, { description: summary }])),
    patternProperties: Object.fromEntries(BUILTINS.map(({ name }, at) => [`^${anyCase(name)}$`, named[at] ?? probe])),
    additionalProperties: probe,
  };
  const jobs: JsonSchema = { description: 'The jobs, by name.', type: probes.type, additionalProperties: probe };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'A layer of a probe-agent kit',
    ...settings,
    type: ['object', 'null'] as never,
    properties: { ...settings.properties, probes, jobs },
    patternProperties: { '^x-': {} },
    definitions: {
      probe: { anyOf: [{ ...entry, allOf: byType }, inputSchema(({ boolean }) => boolean), NULL] },
      ...Object.fromEntries(BUILTINS.map((builtin) => [builtin.name, layered(optionsSchema(builtin))])),
    },
  };
}

function when(condition: JsonSchema, consequence: JsonSchema): JsonSchema {
  // biome-ignore lint/suspicious/noThenProperty: JSON Schema names the keyword so.
  return { if: condition, then: consequence };
}

/** One layer may leave a required option to another, and may unset any with null. */
function layered({ required: _, description, ...schema }: JsonSchema): JsonSchema {
  if (schema.properties) {
    schema.properties = Object.fromEntries(propertiesOf(schema).map(([key, value]) => [key, layered(value)]));
  }
  if (typeof schema.additionalProperties === 'object')
    schema.additionalProperties = layered(schema.additionalProperties);
  return { description, anyOf: [schema, NULL] };
}
