/** 16 hex digits that identify a text. It is not for secrets, and spares the daemon from loading node:crypto. */
export function shortHash(text: string): string {
  // Two FNV-1a hashes with different multipliers make 64 bits.
  let [low, high] = [0x811c9dc5, 0x811c9dc5];
  for (let index = 0; index < text.length; index++) {
    low = Math.imul(low ^ text.charCodeAt(index), 0x01000193);
    high = Math.imul(high ^ text.charCodeAt(index), 0x5bd1e995);
  }
  return [low, high].map((half) => (half >>> 0).toString(16).padStart(8, '0')).join('');
}
