// The wire format of D-Bus, as far as reading systemd's state needs it: calls whose arguments are strings or lists of
// strings, and little-endian replies. Each value is aligned, counting from the start of its message.

const LITTLE_ENDIAN = 0x6c;
const [METHOD_CALL, METHOD_RETURN, ERROR] = [1, 2, 3];
const NO_AUTO_START = 2;
const PROTOCOL_VERSION = 1;
const FIELDS = { path: 1, interface: 2, member: 3, replySerial: 5, destination: 6, signature: 8 };
const FIELDS_AT = 12;
export const FIXED_HEADER_BYTES = 16;
/** Of the types whose alignment is their size. */
const SIZES: Record<string, number> = { y: 1, n: 2, q: 2, b: 4, i: 4, u: 4, h: 4, x: 8, t: 8, d: 8 };

export interface Call {
  destination: string;
  path: string;
  interface: string;
  member: string;
  args: (string | string[])[];
}

/** A struct is a list of its fields. */
export type Value = string | number | bigint | boolean | Value[];

export interface Reply {
  /** That of the call. */
  serial: number;
  isError: boolean;
  /** The types in the body. */
  signature: string;
  body: ValueReader;
}

export function encodeCall(call: Call, serial: number): Buffer {
  // Each text has at most 32 bytes of lengths, codes and padding around it.
  const texts = [call.destination, call.path, call.interface, call.member, ...call.args.flat()];
  const bytes = Buffer.alloc(texts.reduce((sum, text) => sum + 3 * text.length + 32, 64 + 16 * call.args.length));
  let at = FIXED_HEADER_BYTES;
  const string = (text: string): void => {
    at = aligned(at, 4);
    const length = bytes.write(text, at + 4);
    at = bytes.writeUInt32LE(length, at) + length + 1;
  };
  const signature = (text: string): void => {
    at = bytes.writeUInt8(text.length, at) + bytes.write(text, at + 1) + 1;
  };
  const field = (code: number, type: 'o' | 's' | 'g', text: string): void => {
    at = bytes.writeUInt8(code, aligned(at, 8));
    signature(type);
    (type === 'g' ? signature : string)(text);
  };
  field(FIELDS.path, 'o', call.path);
  for (const name of ['interface', 'member', 'destination'] as const) field(FIELDS[name], 's', call[name]);
  field(FIELDS.signature, 'g', call.args.map((arg) => (typeof arg === 'string' ? 's' : 'as')).join(''));
  bytes.writeUInt32LE(at - FIXED_HEADER_BYTES, FIELDS_AT);
  const bodyAt = aligned(at, 8);
  at = bodyAt;
  for (const arg of call.args) {
    if (typeof arg === 'string') string(arg);
    else {
      const lengthAt = aligned(at, 4);
      at = lengthAt + 4;
      for (const text of arg) string(text);
      bytes.writeUInt32LE(at - lengthAt - 4, lengthAt);
    }
  }
  bytes.set([LITTLE_ENDIAN, METHOD_CALL, NO_AUTO_START, PROTOCOL_VERSION]);
  bytes.writeUInt32LE(at - bodyAt, 4);
  bytes.writeUInt32LE(serial, 8);
  return bytes.subarray(0, at);
}

/** The length of a whole message, from its fixed header. */
export function messageLength(bytes: Buffer): number {
  if (bytes[0] !== LITTLE_ENDIAN) throw new Error('it is no little-endian D-Bus message');
  return aligned(FIXED_HEADER_BYTES + bytes.readUInt32LE(FIELDS_AT), 8) + bytes.readUInt32LE(4);
}

/** Undefined for a message that is no reply, such as a signal. */
export function decodeReply(bytes: Buffer): Reply | undefined {
  if (bytes[1] !== METHOD_RETURN && bytes[1] !== ERROR) return undefined;
  const body = new ValueReader(bytes, FIELDS_AT);
  const fields = new Map(body.read('a(yv)') as [number, Value][]);
  body.align(8);
  const [serial, signature = ''] = [fields.get(FIELDS.replySerial), fields.get(FIELDS.signature)];
  return { serial: Number(serial), isError: bytes[1] === ERROR, signature: String(signature), body };
}

/** Reads a message's values in order. It throws where the bytes end early. */
export class ValueReader {
  readonly #bytes: Buffer;
  #at: number;

  constructor(bytes: Buffer, at: number) {
    this.#bytes = bytes;
    this.#at = at;
  }

  align(size: number): void {
    this.#at = aligned(this.#at, size);
  }

  /** One value of a type such as `as`. */
  read(type: string): Value {
    const code = type.charAt(0);
    if (code === 's' || code === 'o') return this.#text(this.#length());
    if (code === 'g') return this.#signature();
    if (code === 'v') return this.read(this.#signature());
    if (code === 'a') {
      const items: Value[] = [];
      for (const end = this.#beginList(type); this.#at < end; ) items.push(this.read(type.slice(1)));
      return items;
    }
    if (code !== '(' && code !== '{') return this.#number(code);
    this.align(8);
    return fieldsOf(type).map((field) => this.read(field));
  }

  /** Some entries of an `a{sv}`. A unit has hundreds of properties, so the others are passed over. */
  readProperties(names: readonly string[]): Map<string, Value> {
    const found = new Map<string, Value>();
    const lengths = names.map((name) => name.length);
    const bytes = this.#bytes;
    for (const end = this.#beginList('a{sv}'); this.#at < end; ) {
      // Few calls, since this loop is seldom run often enough to be compiled.
      const start = (this.#at + 7) & ~7;
      const length = bytes.readUInt32LE(start);
      this.#at = start + 4 + length + 1;
      const name = lengths.includes(length) ? bytes.toString('latin1', start + 4, start + 4 + length) : '';
      const type = this.#signature();
      if (names.includes(name)) found.set(name, this.read(type));
      else if (type in SIZES) this.#take(SIZES[type] as number);
      else if (type[0] === 'a') this.#at = this.#beginList(type);
      else this.read(type);
    }
    return found;
  }

  /** Gives where the list ends. */
  #beginList(type: string): number {
    const length = this.#length();
    if ('({xtd'.includes(type.charAt(1))) this.align(8);
    if (this.#at + length > this.#bytes.length) throw new RangeError('a list ends after its message');
    return this.#at + length;
  }

  #number(code: string): Value {
    const size = SIZES[code];
    if (size === undefined) throw new Error(`"${code}" is no D-Bus type`);
    const [bytes, at] = [this.#bytes, this.#take(size)];
    if (code === 'd') return bytes.readDoubleLE(at);
    if (size === 8) return code === 't' ? bytes.readBigUInt64LE(at) : bytes.readBigInt64LE(at);
    if (code === 'b') return bytes.readUInt32LE(at) !== 0;
    return code === 'i' || code === 'n' ? bytes.readIntLE(at, size) : bytes.readUIntLE(at, size);
  }

  #length(): number {
    return this.#bytes.readUInt32LE(this.#take(4));
  }

  #signature(): string {
    const length = this.#bytes[this.#at++] ?? 0;
    if (length !== 1) return this.#text(length);
    this.#at += 2;
    return String.fromCharCode(this.#bytes[this.#at - 2] ?? 0);
  }

  #text(length: number): string {
    const start = this.#at;
    this.#at += length + 1;
    if (this.#bytes[start + length] !== 0) throw new RangeError('a text lacks its end');
    return this.#bytes.toString('utf8', start, start + length);
  }

  /** Gives where a value of this size starts, and moves past it. */
  #take(size: number): number {
    const start = aligned(this.#at, size);
    this.#at = start + size;
    return start;
  }
}

/** The types in a struct or a dictionary's entry: `s` and `a(ii)` for `(sa(ii))`. */
function fieldsOf(type: string): string[] {
  const fields: string[] = [];
  for (let [start, at, depth] = [1, 1, 0]; at < type.length - 1; at++) {
    const code = type.charAt(at);
    depth += Number('({'.includes(code)) - Number(')}'.includes(code));
    if (depth > 0 || code === 'a') continue;
    fields.push(type.slice(start, at + 1));
    start = at + 1;
  }
  if (fields.length === 0) throw new Error(`"${type}" is no D-Bus type`);
  return fields;
}

function aligned(at: number, size: number): number {
  return at + ((size - (at % size)) % size);
}
