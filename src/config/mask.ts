import type { Path } from './tree.ts';

const MASK = '***';
const SECRET_NAME =
  /pass|secret|token|credential|auth|cookie|signature|session|community|private|webhook|(?:^|[^a-z])(?:pwd?|pin|sig|dsn)(?![a-z])|key(?![a-z])/i;
const PLAIN_HEADER = /^(accept(-\w+)?|content-type|user-agent|host|cache-control)$/i;
/** A long run of letters and digits together, as generated tokens are. */
const TOKEN_LIKE = /[\w+=-]{20,}/g;
const URL_PARTS = /\b([a-z][a-z\d+]{1,15}:\/\/)([^\s"']*)/gi;
const ASSIGNMENT = /(?<![\w-])([\w-]{1,64})(=|"?: *|\s+)/g;
const WORD = /(?:(?:bearer|basic|token) +)?(?:"[^"]*"|'[^']*'|[^\s"'&;]+)/iy;

/**
 * A value of the YAML as `config` may show it. `before` is the item ahead of it in a list. What is a secret can only
 * be guessed, so this hides too much rather than too little.
 */
export function maskValue<Value>(value: Value, path: Path, before?: unknown): Value | string {
  const keys = path.filter((key) => typeof key === 'string');
  const [parent, key = ''] = [keys.at(-2), keys.at(-1)];
  const isNamed = parent === 'env' || parent === 'headers';
  if (!isNamed && (key === 'file' || key.endsWith('_file') || typeof value === 'boolean')) return value;
  if (parent === 'with' && (key === 'body' || key === 'send')) return MASK;
  if (parent === 'headers' ? !PLAIN_HEADER.test(key) : SECRET_NAME.test(key)) return MASK;
  if (typeof before === 'string' && /^-[\w-]+$/.test(before) && takesSecret(before, String(value))) return MASK;
  if (typeof value !== 'string' || key === 'warn' || key === 'crit') return value;
  // Whoever knows the address of a ping or a chat hook can call it.
  const secretPath = key === 'ping' || keys[0] === 'notify';
  const text = value.replace(URL_PARTS, (_, scheme: string, rest: string) => scheme + maskAddress(rest, secretPath));
  const shown = maskAssignments(text);
  // MySQL's clients take a password only when it touches the flag.
  const isMysql = /mysql|mariadb/.test(text);
  return (isMysql ? shown.replace(/(\s-p)\S+/g, `$1${MASK}`) : shown).replace(TOKEN_LIKE, (run) =>
    /\d/.test(run) && /[a-z]/i.test(run) ? MASK : run,
  );
}

/** `-p` is as often a port as a password, and `-u` and `-a` take `user:password`. */
function takesSecret(name: string, value: string): boolean {
  if (name === '-p') return !/^\d{1,5}$/.test(value);
  return SECRET_NAME.test(name) || (['-u', '-a', '--user'].includes(name) && /:(?!\/\/)/.test(value));
}

/** What follows a URL's scheme, without its user, password and query values. */
function maskAddress(address: string, secretPath: boolean): string {
  const at = address.lastIndexOf('@');
  const rest = address.slice(at + 1);
  const shown = secretPath ? rest.replace(/([/?]).+/, `$1${MASK}`) : rest.replace(/=[^&#]+/g, `=${MASK}`);
  return at < 0 ? shown : `${MASK}@${shown}`;
}

/** Hides the values in `TOKEN=x`, `--password x` and `Authorization: Bearer x`. */
function maskAssignments(text: string): string {
  let [shown, done] = ['', 0];
  for (const { 0: whole, 1: name = '', 2: separator = '', index } of text.matchAll(ASSIGNMENT)) {
    const isFlag = name.startsWith('-');
    if (index < done || (!isFlag && separator.trim() === '') || !takesSecret(name, ':')) continue;
    WORD.lastIndex = index + whole.length;
    const [value] = WORD.exec(text) ?? [];
    if (value === undefined || !takesSecret(name, value)) continue;
    shown += text.slice(done, index + whole.length) + MASK;
    done = WORD.lastIndex;
  }
  return shown + text.slice(done);
}
