import * as z from 'zod';
import { VERSION } from '../../base/version.ts';
import { refusal } from '../../model/api/fields.ts';
import type { RouteSpec } from '../../model/api/route.ts';
import { API_PREFIX, eachRoute } from '../../model/api/routes.ts';
import type { Report } from '../../model/result.ts';

type Schema = z.core.JSONSchema.BaseSchema;
type Convert = (schema: z.ZodType) => Schema;

/** The API in OpenAPI 3.1. */
export function describeApi(): Report {
  const schemas: Record<string, unknown> = {};
  const convert: Convert = (schema) => {
    // Inside a list, so that a schema with a name becomes a reference even when it is the whole reply.
    const { items, $defs } = z.toJSONSchema(z.array(schema), { io: 'input' });
    Object.assign(schemas, $defs);
    return items as Schema;
  };
  const paths: Record<string, Record<string, object>> = {};
  for (const { method, path, spec } of eachRoute()) {
    const template = API_PREFIX + path.replace(/:(\w+)/g, '{$1}');
    paths[template] = { ...paths[template], [method.toLowerCase()]: operation(method, path, spec, convert) };
  }
  const description = {
    openapi: '3.1.0',
    info: { title: 'probe-agent cortex', version: VERSION },
    security: [{ token: [] }, { session: [] }],
    paths,
    components: {
      schemas,
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer' },
        session: {
          type: 'apiKey',
          in: 'cookie',
          name: 'probe_session',
          description: 'A change also needs X-CSRF-Token.',
        },
      },
    },
  };
  return JSON.parse(JSON.stringify(description).replaceAll('#/$defs/', '#/components/schemas/'));
}

function operation(method: string, path: string, spec: RouteSpec, convert: Convert): object {
  const content = (schema: z.ZodType, type = 'application/json'): object => ({ [type]: { schema: convert(schema) } });
  const { properties = {}, required = [] } = spec.query === undefined ? ({} as Schema) : convert(spec.query);
  return {
    operationId: `${method.toLowerCase()}${path.replace(/\W+/g, '_')}`,
    summary: spec.summary,
    description: spec.access === 'public' ? 'Needs no credential.' : `Needs the role ${spec.access}.`,
    security: spec.access === 'public' ? [] : undefined,
    parameters: [
      ...Array.from(path.matchAll(/:(\w+)/g), ([, name]) => ({
        name,
        in: 'path',
        required: true,
        schema: { type: 'string' },
      })),
      ...Object.entries(properties).map(([name, schema]) => ({
        name,
        in: 'query',
        required: required.includes(name),
        schema,
      })),
    ],
    requestBody: spec.body && { required: !spec.body.safeParse({}).success, content: content(spec.body) },
    responses: {
      200: { description: spec.summary, content: content(spec.reply, spec.mediaType) },
      default: { description: 'A refusal that says why', content: content(refusal) },
    },
  };
}
