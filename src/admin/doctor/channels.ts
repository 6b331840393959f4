import { once } from 'node:events';
import { isIP } from 'node:net';
import { connect } from 'node:tls';
import { readAuthorities } from '../../alerting/channels/endpoint.ts';
import type { Channel, CommandTarget, Endpoint } from '../../model/channels.ts';
import { connectTo } from '../../system/net/connect.ts';
import { describeNetworkError } from '../../system/net/network-error.ts';
import { findProgram } from '../../system/process/find-program.ts';
import { readSecret } from '../../system/secret.ts';
import type { Finding } from './check-result.ts';

/** Goes as far towards a channel as it can without notifying anyone. It throws what is in the way. */
export async function checkChannel({ target }: Channel, kit: string, signal: AbortSignal): Promise<Finding> {
  switch (target.kind) {
    case 'email':
      await (await import('../../alerting/channels/email.ts')).greetMailServer(target, signal);
      return {
        level: 'ok',
        message: `${target.host}:${target.port} ${target.login ? 'accepts the login' : 'answers'}`,
      };
    case 'command':
      return examineCommand(target, kit);
    case 'webhook':
    case 'alertmanager':
      return examineHook(target, signal);
  }
}

/** It makes no request, since a hook may act on any. */
async function examineHook({ url: secret, headers = {}, caFile }: Endpoint, signal: AbortSignal): Promise<Finding> {
  const written = readSecret(secret).trim();
  for (const value of Object.values(headers)) readSecret(value);
  const ca = readAuthorities(caFile);
  if (!/^https?:/i.test(written) || !URL.canParse(written)) throw new Error('the file of its URL holds no URL');
  const url = new URL(written);
  const isSecure = url.protocol === 'https:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  try {
    const { socket } = await connectTo(host, Number(url.port || (isSecure ? 443 : 80)), signal);
    try {
      const servername = isIP(host) === 0 ? host : undefined;
      if (isSecure)
        await once(
          connect({ socket, host, servername, ca }).on('error', () => {}),
          'secureConnect',
          { signal },
        );
    } finally {
      socket.destroy();
    }
  } catch (error) {
    throw new Error(`${url.host}: ${signal.aborted ? 'no reply in time' : describeNetworkError(error)}`);
  }
  return { level: 'ok', message: `${url.host} takes connections${isSecure ? ', with a trusted certificate' : ''}` };
}

function examineCommand({ run, env = {} }: CommandTarget, kit: string): Finding {
  const own = new Map(Object.entries(env).map(([name, value]) => [name, readSecret(value)]));
  if (typeof run === 'string') return { level: 'ok', message: 'it is a line for the shell, which is not tried' };
  const [program = ''] = run;
  const { file, problem } = findProgram(program, own.get('PATH') ?? process.env.PATH, kit);
  if (problem === undefined) return { level: 'ok', message: `${file} can be run` };
  throw new Error(`${program} ${problem === 'EACCES' ? 'may not be run by this user' : 'is not installed here'}`);
}
