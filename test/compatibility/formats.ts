// Turns outputs that are not plain records into fields that can be compared one by one.
import { replyOf } from './setup.ts';

/** Each series by its name and labels, and each family's HELP, TYPE and UNIT. */
export async function metricsOf(response: Response) {
  const { body, ...reply } = await replyOf(response);
  const series: Record<string, unknown> = {};
  const families: Record<string, Record<string, string>> = {};
  for (const line of body.split('\n').filter(Boolean)) {
    const [, kind, family, text] = /^# (HELP|TYPE|UNIT) (\S+) (.*)/.exec(line) ?? [];
    const [, name, labels = '', value] = /^(\w+)(?:\{(.*)\})? (\S+)$/.exec(line) ?? [];
    if (kind) families[family] = { ...families[family], [kind.toLowerCase()]: text };
    if (name) series[`${name}{${labels.split(',').sort()}}`] = Number(value);
  }
  return { ...reply, families, series };
}

/** Each operation of an OpenAPI document with its parameters and fields, however its schemas are shared and named. */
export function operationsOf({ paths, components }) {
  const fieldsOf = (schema, path = '', seen: string[] = []): string[] => {
    if (!schema || seen.includes(schema.$ref)) return [];
    if (schema.$ref) return fieldsOf(components.schemas[schema.$ref.split('/').at(-1)], path, [...seen, schema.$ref]);
    const { properties = {}, items, anyOf = [], oneOf = [], allOf = [] } = schema;
    return [
      ...Object.keys(properties).flatMap((name) => [
        path + name,
        ...fieldsOf(properties[name], `${path}${name}.`, seen),
      ]),
      ...[items, ...anyOf, ...oneOf, ...allOf].flatMap((part) => fieldsOf(part, path, seen)),
    ];
  };
  const contentOf = (content = {}) =>
    Object.fromEntries(Object.keys(content).map((type) => [type, [...new Set(fieldsOf(content[type].schema))]]));

  const operations: Record<string, unknown> = {};
  for (const path of Object.keys(paths)) {
    for (const method of Object.keys(paths[path])) {
      const { operationId, parameters = [], requestBody, responses } = paths[path][method];
      operations[`${method.toUpperCase()} ${path}`] = {
        operationId,
        parameters: parameters.map((each) => `${each.name} in ${each.in}${each.required ? ', required' : ''}`),
        request: contentOf(requestBody?.content),
        reply: contentOf(responses[200].content),
      };
    }
  }
  return operations;
}

/** The first server-sent event that names a host. */
export async function hostEventOf(response: Response) {
  let text = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    const [, data] = /^data: (.*"hosts":\[".*)\n/m.exec(text) ?? [];
    if (data) return { type: response.headers.get('content-type'), data: JSON.parse(data) };
  }
  throw new Error(`the events ended after: ${text}`);
}

/** Log records in an order that does not depend on which probe was quickest. */
export function sorted<Item>(records: Item[], ...keys: string[]) {
  const keyOf = (record: Item) => keys.map((key) => record[key]).join(' ');
  return records.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b), 'en'));
}
