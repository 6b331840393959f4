/** JSON as an object whose fields are still unchecked. Undefined if the text is not JSON. */
export function parseJsonObject(text: string): Record<string, unknown> | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}
