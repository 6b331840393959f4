/** The server answered with an error status. */
export class Refused extends Error {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** No answer came from the server, so a change may or may not have been made. */
export class NoReply extends Error {
  constructor() {
    super('The server does not answer.');
  }
}
