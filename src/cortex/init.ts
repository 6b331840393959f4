import { X509Certificate } from 'node:crypto';
import { closeSync, existsSync, fchownSync, mkdirSync, openSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { generate } from 'selfsigned';
import { UserError } from '../base/errors.ts';
import type { Folders } from '../base/folders.ts';
import { DAY } from '../base/text/quantity.ts';
import { type Address, formatAddress, isLoopback } from '../model/listen-address.ts';
import { refuseAgentState } from '../service/state-folder.ts';
import { newSecret } from './logins/secrets.ts';
import { type CortexSettings, JOIN_TOKEN_FILE, requireSettings, settingsPath, USUAL_LISTEN } from './settings.ts';

/** Nothing renews it, and each browser and script has to be set up to trust a new one. */
const CERTIFICATE_VALID_MS = 3650 * DAY;

export interface InitOptions {
  listen?: Address;
  names: string[];
  databaseUrlFile?: string;
}

type Print = (line: string) => void;

/** Makes whichever of cortex.yaml, the join token and the certificate are missing. */
export async function makeFiles({ kit, state }: Folders, options: InitOptions, print: Print): Promise<CortexSettings> {
  refuseAgentState(state);
  mkdirSync(state, { recursive: true, mode: 0o700 });
  const path = settingsPath(kit);
  const keys = [
    options.listen && '"listen"',
    options.names.length > 0 && '"public_names"',
    options.databaseUrlFile && '"database"',
  ]
    .filter(Boolean)
    .join(' and ');
  if (existsSync(path)) print(`Kept ${path}${keys && `; change ${keys} there`}`);
  else {
    mkdirSync(kit, { recursive: true });
    writeFileSync(path, starterSettings(state, options), { flag: 'wx', mode: 0o644 });
    print(`Wrote ${path}`);
  }
  const settings = requireSettings(kit);
  const { joinTokenFile, tls } = settings;
  const create = (file: string, text: string, mode: number): void => {
    mkdirSync(dirname(file), { recursive: true });
    const descriptor = openSync(file, 'wx', mode);
    if (process.getuid?.() === 0) fchownSync(descriptor, statSync(state).uid, statSync(state).gid);
    writeFileSync(descriptor, text);
    closeSync(descriptor);
  };

  if (joinTokenFile === undefined) print('Made no join token, since the file names no join_token_file');
  else if (existsSync(joinTokenFile)) print(`Kept the join token in ${joinTokenFile}`);
  else {
    create(joinTokenFile, `${newSecret()}\n`, 0o600);
    print(`Wrote the join token to ${joinTokenFile}`);
  }

  if (tls === undefined) return settings;
  const found = [tls.certFile, tls.keyFile].filter((file) => existsSync(file));
  if (found.length === 1)
    throw new UserError(`${found[0]} is only half of a certificate and its key; add the other, or move it away`);
  if (found.length === 2) print(`Kept the certificate in ${tls.certFile}`);
  else {
    const { host } = settings.listen;
    const bound = ['0.0.0.0', '::'].includes(host) ? [] : [host];
    const ownNames = [hostname().toLowerCase(), ...bound, 'localhost', '127.0.0.1', '::1'];
    const names = [...new Set([...options.names, ...settings.publicNames, ...ownNames])];
    const made = await selfSigned(names);
    create(tls.keyFile, made.private, 0o600);
    create(tls.certFile, made.cert, 0o644);
    print(`Wrote a certificate for ${names.join(', ')} to ${tls.certFile}`);
    print(`Its SHA-256 fingerprint is ${new X509Certificate(readFileSync(tls.certFile)).fingerprint256}`);
  }
  return settings;
}

/** Where browsers and agents will find the cortex. */
export function likelyUrl({ listen, tls, publicNames }: CortexSettings): string {
  const isEverywhere = ['0.0.0.0', '::'].includes(listen.host);
  const host = isLoopback(listen.host) ? listen.host : (publicNames[0] ?? (isEverywhere ? hostname() : listen.host));
  return `${tls ? 'https' : 'http'}://${formatAddress({ ...listen, host })}`;
}

/** The secrets are in the state folder, because a kit is copied to every host. */
function starterSettings(state: string, { listen = USUAL_LISTEN, names, databaseUrlFile }: InitOptions): string {
  const path = (name: string): string => JSON.stringify(join(state, name));
  const database = databaseUrlFile ? `database: { url: { file: ${JSON.stringify(databaseUrlFile)} } }\n` : '';
  return `# The cortex's settings. A change takes effect by itself, or at once with "systemctl reload probe-cortex".
listen: "${formatAddress(listen)}"    # 0.0.0.0:${listen.port} is every address; a change needs a restart
public_names: ${JSON.stringify(names)}
tls:
  cert_file: ${path('cortex.crt')}
  key_file: ${path('cortex.key')}
join_token_file: ${path(JOIN_TOKEN_FILE)}
${database}# retention: { age: 90d, size: 32GiB }
# notify:
#   - webhook: { url: "https://hooks.example/ops" }
`;
}

function selfSigned(names: string[]): ReturnType<typeof generate> {
  return generate([{ name: 'commonName', value: 'probe-agent cortex' }], {
    keyType: 'ec',
    algorithm: 'sha256',
    // An agent's clock may be behind.
    notBeforeDate: new Date(Date.now() - 7 * DAY),
    notAfterDate: new Date(Date.now() + CERTIFICATE_VALID_MS),
    extensions: [
      { name: 'basicConstraints', cA: false, critical: true },
      { name: 'extKeyUsage', serverAuth: true },
      {
        name: 'subjectAltName',
        altNames: names.map((name) => (isIP(name) ? { type: 7, ip: name } : { type: 2, value: name })),
      },
    ],
  });
}
