import { counted } from '../../base/text/quantity.ts';
import { anyOf, wildcard } from '../../base/text/wildcard.ts';
import type { Warning } from '../../model/result.ts';
import type { Host } from '../../system/host/host.ts';
import { COMM_BYTES, fullName, type Process, readArguments } from '../../system/host/processes.ts';
import type { Limits } from './builtin.ts';

type Match = 'yes' | 'no' | 'unclear' | 'stuck';

/** A command such as `probe-agent once WORKER` names a probe, and is not the process that the probe looks for. */
const AGENT_COMMAND =
  /(\bprobe-agent(?:\.js)?)["']? (?:\S+ ){0,12}?(?:once|trigger|status|history|checkpoints|silence|ack|output|cancel|incidents) .*/s;

export function processKey({ pid, startTicks }: Process): string {
  return `${pid} ${startTicks}`;
}

/** Picks processes by name and command line. */
export class ProcessMatch {
  readonly #host: Host;
  readonly #names: string[] | undefined;
  readonly #hasName: (name: string) => boolean;
  readonly #hasCommandLine: ((line: string) => boolean) | undefined;
  #matches = new Map<string, Match>();

  constructor(host: Host, names: string[] | undefined, commandLine: string | undefined) {
    this.#host = host;
    this.#names = names;
    this.#hasName = anyOf(names ?? ['*']);
    if (commandLine === undefined) return;
    const fits = wildcard(`*${commandLine}*`);
    this.#hasCommandLine = (line) => line.includes(commandLine) || fits(line);
  }

  async among(processes: Process[], limits: Limits): Promise<{ matching: Process[]; warnings: Warning[] }> {
    const matches = new Map<string, Match>();
    let oneIsStuck = [...this.#matches.values()].includes('stuck');
    for (const process of processes) {
      limits.signal.throwIfAborted();
      const earlier = this.#matches.get(processKey(process));
      // Hundreds of processes may be stuck at once, and reading each one's command line would block a thread.
      const skip: boolean = process.state === 'D' && oneIsStuck;
      const match: Match = await this.#test(process, skip ? undefined : limits.timeoutMs / 2);
      oneIsStuck ||= match === 'stuck';
      matches.set(processKey(process), match === 'stuck' && earlier === 'yes' ? earlier : match);
    }
    this.#matches = matches;
    const unsure = [...matches.values()].filter((match) => match === 'unclear' || match === 'stuck').length;
    const message = `left out ${counted(unsure, 'process', 'processes')} whose whole name or command line cannot be read`;
    return {
      matching: processes.filter((process) => matches.get(processKey(process)) === 'yes'),
      warnings: unsure === 0 ? [] : [{ message }],
    };
  }

  /** Without `withinMs`, the command line is not asked for. */
  async #test(process: Process, withinMs: number | undefined): Promise<Match> {
    const mayBeCut = this.#names !== undefined && Buffer.byteLength(process.comm) >= COMM_BYTES;
    // The cut may fall inside a character.
    const comm = process.comm.replace(/\uFFFD$/, '');
    if (mayBeCut ? !this.#mayStartWith(comm) : !this.#hasName(comm)) return 'no';
    if (!mayBeCut && this.#hasCommandLine === undefined) return 'yes';
    const args = withinMs === undefined ? undefined : await readArguments(this.#host, process, withinMs);
    if (args === undefined) return 'stuck';
    if (this.#hasCommandLine?.(args.join(' ').replace(AGENT_COMMAND, '$1')) === false) return 'no';
    if (!mayBeCut) return 'yes';
    const name = await fullName(this.#host, { ...process, comm }, args);
    if (this.#hasName(name ?? comm)) return 'yes';
    return name === undefined && this.#names?.some((wanted) => wanted.startsWith(comm)) ? 'unclear' : 'no';
  }

  #mayStartWith(comm: string): boolean {
    return (this.#names ?? []).some((name) => {
      const [fixed = ''] = name.split(/[*?[]/, 1);
      return fixed.startsWith(comm) || (fixed !== name && comm.startsWith(fixed));
    });
  }
}
