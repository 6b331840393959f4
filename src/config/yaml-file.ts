import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import type * as z from 'zod';
import { describeFileError } from '../base/files/folder.ts';
import { decodeText } from '../base/text/decode.ts';
import { errorLines } from './tree.ts';
import { validate } from './validate.ts';
import { type ParsedYaml, parseYaml } from './yaml-tree.ts';

const MAX_FILE_BYTES = 1024 * 1024;

/** Reads one YAML file against a schema. Each error is `file:line:column: message`, with `file` as the name. */
export function readYamlFile<Value>(
  path: string,
  file: string,
  schema: z.ZodType<Value>,
): { ok: true; value: Value } | { ok: false; errors: string[] } {
  const { tree, errors } = readYamlTree(path, file);
  const checked = tree && validate(tree, schema);
  if (checked?.ok && errors.length === 0) return checked;
  return { ok: false, errors: errorLines(checked?.ok === false ? errors.concat(checked.errors) : errors) };
}

export function readYamlTree(path: string, file: string): ParsedYaml {
  const refuse = (message: string): ParsedYaml => ({ errors: [{ place: { file }, message }] });
  let descriptor: number | undefined;
  let bytes: Buffer;
  try {
    // Opening a FIFO would otherwise wait for a writer.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stat = fstatSync(descriptor);
    if (!stat.isFile()) return refuse('is not a regular file');
    if (stat.size > MAX_FILE_BYTES) return refuse('is larger than the limit of 1 MiB; split it into group files');
    bytes = readFileSync(descriptor);
  } catch (error) {
    return refuse(describeFileError(error));
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  const text = decodeText(bytes);
  return text.includes('\0') ? refuse('is not text: it holds NUL bytes') : parseYaml(text, file);
}
