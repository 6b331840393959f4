import * as z from 'zod';
import { type OptionKinds, optionKinds } from '../../src/model/option-kinds.ts';
import type { Builtin } from '../../src/probes/builtins/builtin.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** What a schema takes as input. Each kind of value has a `title`, by which the reference names it. */
export function inputSchema(make: (kinds: OptionKinds) => z.ZodType): JsonSchema {
  const scalar: JsonSchema = { type: ['string', 'number', 'boolean'] as never };
  const quantity: JsonSchema = { type: 'string', pattern: '^\\s*[0-9].*[A-Za-z]\\s*$' };
  const orFile = (value: JsonSchema): JsonSchema[] => [
    value,
    { type: 'object', properties: { file: scalar }, required: ['file'], additionalProperties: false },
  ];
  const words = ['true', 'false', 'yes', 'no', 'on', 'off'].map(anyCase).join('|');
  const forms = new Map<string | undefined, JsonSchema>([
    ['text', scalar],
    ['path', scalar],
    ['duration', quantity],
    ['size', quantity],
    ['boolean', { anyOf: [{ type: 'boolean' }, { type: 'string', pattern: `^(${words})$` }] }],
    ['secret', { anyOf: orFile(scalar) }],
    ['URL', { anyOf: orFile({ type: 'string', pattern: `^${anyCase('https')}?://` }) }],
  ]);
  const { $schema: _, ...schema } = z.toJSONSchema(make(optionKinds('/')), {
    io: 'input',
    target: 'draft-7',
    unrepresentable: 'any',
    override: ({ jsonSchema }) => {
      const form = forms.get(jsonSchema.title);
      if (form === undefined) return;
      delete jsonSchema.anyOf;
      delete jsonSchema.type;
      Object.assign(jsonSchema, form);
    },
  });
  return schema;
}

export function optionsSchema(builtin: Builtin): JsonSchema {
  return inputSchema(builtin.options ?? (() => z.strictObject({})));
}

/** A pattern for a name as the loader matches it. JSON Schema has no flag for letter case. */
export function anyCase(name: string): string {
  return name.replace(/[a-z_]/gi, (letter) =>
    letter === '_' ? '[-_. ]' : `[${letter.toUpperCase()}${letter.toLowerCase()}]`,
  );
}

export function propertiesOf(schema: JsonSchema): [string, JsonSchema][] {
  return Object.entries(schema.properties ?? {}) as [string, JsonSchema][];
}
