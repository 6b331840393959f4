/** The files of the host that is measured, below its root. */
export class Host {
  readonly root: string;

  constructor(root = '/') {
    this.root = root;
  }
}
