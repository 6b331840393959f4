/** Whether a request to this URL would cross a network in the clear. */
export function isPlainOffHost({ protocol, hostname }: URL): boolean {
  return protocol === 'http:' && !/^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname);
}
