import type { Command } from 'commander';
import { acknowledge, withdrawAcknowledgement } from '../../alerting/acknowledgements.ts';
import { Flapping } from '../../alerting/flapping.ts';
import { EXIT, UserError } from '../../base/errors.ts';
import { printable } from '../../base/text/printable.ts';
import type { Alert } from '../../model/alert.ts';
import { type CommonFlags, serviceContext } from '../context.ts';
import { commandActor } from '../cortex/context.ts';
import { withExamples } from '../help.ts';
import { askCortex, cortexStateFor, tellAgent, type WrittenProbe, withAgentProbe, writtenProbe } from '../on-call.ts';
import { printJson, printLine } from '../output.ts';

const MAX_NOTE_LENGTH = 1000;
const ALERTS_SHOWN = 20;

interface Flags extends CommonFlags {
  note?: string;
  withdraw?: boolean;
  json?: boolean;
}

export function define(command: Command): void {
  withExamples(command, {
    'probe-agent ack DISK_SPACE --note "clearing old logs"': 'no reminder or escalation, unless it gets worse',
    'probe-agent ack db1 BACKUP': 'on a cortex, or for a host that is collected over SSH',
    'probe-agent ack DISK_SPACE --withdraw': 'let it be notified again',
  })
    .usage('[options] [host] <probe>')
    .argument('<name...>', 'a probe, or a host and a probe')
    .option('--note <text>', 'what is being done about it')
    .option('--withdraw', 'take the acknowledgement back')
    .option('--json', 'print each alert as a line of JSON')
    .action(ack);
}

async function ack(words: string[], flags: Flags): Promise<void> {
  const written = writtenProbe(words);
  const { note, withdraw } = flags;
  if (note !== undefined && note.length > MAX_NOTE_LENGTH)
    throw new UserError(`--note must be at most ${MAX_NOTE_LENGTH} characters long`, EXIT.usage);
  // Before the switch to the service's user.
  const actor = commandActor();
  const cortex = await cortexStateFor(flags, written);
  const alerts =
    cortex === undefined
      ? await ackOnAgent(written, actor.who, flags)
      : await askCortex(cortex, 'acknowledge', { ...written, actor, note, withdraw });
  if (flags.json) {
    for (const alert of alerts) printJson(alert);
    return;
  }
  const verb = withdraw ? 'No longer acknowledged' : 'Acknowledged';
  for (const { host, probe, status, message } of alerts.slice(0, ALERTS_SHOWN))
    printLine(printable(`${verb}: ${host} ${probe} is ${status}: ${message}`));
  if (alerts.length > ALERTS_SHOWN) printLine(`and ${alerts.length - ALERTS_SHOWN} more`);
}

async function ackOnAgent(written: WrittenProbe, by: string, flags: Flags): Promise<Alert[]> {
  const context = await serviceContext(flags);
  const stateDir = context.folders.state;
  const changed = await withAgentProbe(context, written, ({ ref, source, state }) => {
    const current = source.current(ref);
    const { alerts = [] } = new Flapping(state.flapping).apply(current);
    const name = `${ref.host} ${ref.probe}`;
    if (alerts.length === 0) throw new UserError(`${name} has no problem that can be acknowledged`);
    const known = alerts.map((alert) => source.acknowledgementOf(alert));
    if (flags.withdraw && !known.some(Boolean)) throw new UserError(`${name} is not acknowledged`);
    if (!flags.withdraw && known.every(Boolean))
      throw new UserError(`${name} is already acknowledged by ${known[0]?.by}`);
    const acknowledgement = { by, time: new Date().toISOString(), note: flags.note || undefined };
    if (flags.withdraw) withdrawAcknowledgement(stateDir, ref);
    else acknowledge(stateDir, ref, [...(current.alerts ?? []), ...alerts], acknowledgement);
    return alerts;
  });
  await tellAgent(stateDir);
  return changed;
}
