import { createHash, randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

/** N, r and p: 32 MiB, and about a fifth of a second. Each hash names its own, so these may rise. */
const COST = [2 ** 15, 8, 3];
const KEY_BYTES = 32;

export function newSecret(bytes = 32): string {
  return randomBytes(bytes).toString('base64url');
}

/** A fast hash is enough for a random secret, which unlike a password cannot be guessed. */
export function digest(secret: string): string {
  return createHash('sha256').update(secret).digest('base64url');
}

export function isSameSecret(a: string, b: string): boolean {
  return timingSafeEqual(Buffer.from(digest(a)), Buffer.from(digest(b)));
}

export async function hashPassword(password: string): Promise<string> {
  const salt = newSecret(16);
  return ['scrypt', ...COST, salt, await derive(password, salt, COST)].join('$');
}

/** Without a hash it takes just as long, so that the timing does not reveal which users exist. */
export async function isPassword(password: string, hash: string | undefined): Promise<boolean> {
  const [, N, r, p, salt = '', key = ''] = hash?.split('$') ?? [];
  return isSameSecret(await derive(password, salt, hash === undefined ? COST : [N, r, p].map(Number)), key);
}

function derive(password: string, salt: string, [N, r, p]: number[]): Promise<string> {
  return new Promise((resolve, reject) =>
    // Keyboards differ in how they compose an accent.
    scrypt(password.normalize('NFKC'), salt, KEY_BYTES, { N, r, p, maxmem: 2 ** 28 }, (error, key) =>
      error ? reject(error) : resolve(key.toString('base64url')),
    ),
  );
}
