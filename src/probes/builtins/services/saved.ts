import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../../../base/errors.ts';
import { writeAtomically } from '../../../base/files/atomic-write.ts';
import { parseJsonObject } from '../../../base/text/json.ts';
import type { AgentView } from '../builtin.ts';

const VERSION = 1;

/** A value that a probe keeps between runs. It is in a file, since a probe with `user:` runs in a new process each time. */
export class Saved<Value> {
  /** The file was there and could not be understood. It stays set until the next `set`. */
  isDamaged = false;
  readonly #agent: AgentView;
  readonly #name: string;
  #text: string | undefined;

  constructor(agent: AgentView, name: string) {
    this.#agent = agent;
    this.#name = name;
  }

  /** A copy of the value, so that a run that fails half way changes nothing. */
  get(): Value | undefined {
    this.#text ??= this.#read();
    if (this.#text === undefined) return undefined;
    const saved = parseJsonObject(this.#text);
    this.isDamaged = saved?.version !== VERSION;
    return this.isDamaged ? undefined : (saved?.value as Value);
  }

  set(value: Value): void {
    const text = JSON.stringify({ version: VERSION, value });
    if (text === this.#text) return;
    const path = this.#path();
    if (path !== undefined) writeAtomically(path, text);
    this.#text = text;
    this.isDamaged = false;
  }

  #path(): string | undefined {
    const folder = this.#agent.stateDir();
    return folder && join(folder, this.#name);
  }

  #read(): string | undefined {
    const path = this.#path();
    try {
      return path && readFileSync(path, 'utf8');
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return undefined;
      throw error;
    }
  }
}
