/** Its message names the host and port, and never a URL's path, query or password, or a header's value. */
export class HttpError extends Error {
  /** An `invalid` request was not sent, and retrying it cannot help. */
  readonly kind: 'invalid' | 'aborted' | 'network';
  readonly code: string | undefined;

  constructor(kind: HttpError['kind'], message: string, code?: string) {
    super(message);
    this.kind = kind;
    this.code = code;
  }
}
