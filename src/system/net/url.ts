/** Whether a request to this URL would cross a network in the clear. */
export function isPlainOffHost({ protocol, hostname }: URL): boolean {
  return protocol === 'http:' && !/^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname);
}

/** The host to connect to. A URL writes an IPv6 address in brackets, and a socket does not. */
export function socketHost({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, '');
}
