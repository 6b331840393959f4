// A column is a list of finite numbers: its count, its size in bytes, its kind, and then
//   kind 0:          each double XOR the one before, as eight planes of bytes, or
//   kind 1 + places: an order and a divisor, then value * 10^places / divisor, differenced `order` times.
// Whole numbers are LEB128, and the differences are zigzagged first.

const DOUBLES = 0;
const POWERS = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];
// Two rounds of differences and the zigzag each take a bit of the 53 that a double holds exactly.
const LARGEST_WHOLE = 2 ** 49;

let scratch = new Float64Array(0);

export class ColumnWriter {
  #bytes = Buffer.allocUnsafe(4096);
  #length = 0;

  json(value: unknown): void {
    const text = Buffer.from(JSON.stringify(value));
    this.#whole(text.length);
    this.#append(text);
  }

  column(values: readonly number[]): void {
    const start = this.#length;
    const places = POWERS.findIndex((power) => allFit(values, power));
    this.#whole(places + 1);
    const power = POWERS[places];
    if (power === undefined) this.#append(planes(values));
    else this.#wholes(values, power);
    const body = Buffer.from(this.#bytes.subarray(start, this.#length));
    this.#length = start;
    this.#whole(values.length);
    this.#whole(body.length);
    this.#append(body);
  }

  finish(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  /** Plain loops over one typed array, since a cortex does this for every sample. */
  #wholes(values: readonly number[], power: number): void {
    const count = values.length;
    if (scratch.length < count) scratch = new Float64Array(count);
    const wholes = scratch;
    let divisor = 0;
    for (let at = 0; at < count; at++) {
      const whole = Math.round((values[at] as number) * power);
      wholes[at] = whole;
      if (divisor !== 1) divisor = gcd(divisor, Math.abs(whole));
    }
    divisor ||= 1;
    if (divisor !== 1) for (let at = 0; at < count; at++) wholes[at] = (wholes[at] as number) / divisor;
    let order = 0;
    for (; order < 2 && areStepsSmaller(wholes, count); order++) {
      for (let at = count - 1; at > 0; at--) wholes[at] = (wholes[at] as number) - (wholes[at - 1] as number);
    }
    this.#whole(order);
    this.#whole(divisor);
    for (let at = 0; at < count; at++) {
      const value = wholes[at] as number;
      this.#whole(value < 0 ? -2 * value - 1 : 2 * value);
    }
  }

  #whole(value: number): void {
    this.#reserve(8);
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.#bytes[this.#length++] = (rest % 128) + 128;
    this.#bytes[this.#length++] = rest;
  }

  #append(bytes: Uint8Array): void {
    this.#reserve(bytes.length);
    this.#bytes.set(bytes, this.#length);
    this.#length += bytes.length;
  }

  #reserve(more: number): void {
    if (this.#length + more > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * (this.#length + more));
  }
}

export class ColumnReader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  json<Value>(): Value {
    return JSON.parse(this.text());
  }

  /** JSON, unparsed. */
  text(): string {
    return this.#take(this.#whole()).toString();
  }

  column(): number[] {
    const count = this.#whole();
    // Each value takes a byte or more. A damaged count must be refused before memory is allocated for it.
    if (count > this.#bytes.length - this.#at) throw new RangeError('a column ends early');
    this.#whole();
    const kind = this.#whole();
    if (kind === DOUBLES) return fromPlanes(this.#take(8 * count), count);
    const power = POWERS[kind - 1] as number;
    const order = this.#whole();
    const divisor = this.#whole();
    const values = new Array<number>(count);
    let step = 0;
    let value = 0;
    for (let index = 0; index < count; index++) {
      const zigzag = this.#whole();
      const stored = zigzag & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
      step = order === 2 ? step + stored : stored;
      value = order === 0 ? step : value + step;
      values[index] = (value * divisor) / power;
    }
    return values;
  }

  skipColumn(): void {
    this.#whole();
    this.#take(this.#whole());
  }

  #whole(): number {
    let value = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.#bytes[this.#at++];
      if (byte === undefined) throw new RangeError('a column ends early');
      value += (byte & 127) * weight;
      if (byte < 128) return value;
    }
  }

  #take(length: number): Buffer {
    this.#at += length;
    return this.#bytes.subarray(this.#at - length, this.#at);
  }
}

function allFit(values: readonly number[], power: number): boolean {
  for (const value of values) {
    const whole = Math.round(value * power);
    if (!(Math.abs(whole) < LARGEST_WHOLE && whole / power === value)) return false;
  }
  return true;
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

function areStepsSmaller(values: Float64Array, count: number): boolean {
  let [valueBits, stepBits, before] = [0, 0, 0];
  for (let at = 0; at < count; at++) {
    const value = values[at] as number;
    valueBits += bits(value);
    stepBits += bits(value - before);
    before = value;
  }
  return stepBits < valueBits;
}

/** About how many bits a value takes. */
function bits(value: number): number {
  const size = Math.abs(value);
  return size < 2 ** 32 ? 32 - Math.clz32(size) : Math.log2(size);
}

function planes(values: readonly number[]): Buffer {
  const count = values.length;
  const doubles = Buffer.alloc(8 * (count + 1));
  for (const [index, value] of values.entries()) doubles.writeDoubleBE(value, 8 * (index + 1));
  const out = Buffer.alloc(8 * count);
  for (let at = 0; at < out.length; at++) {
    out[(at & 7) * count + (at >> 3)] = (doubles[at] as number) ^ (doubles[at + 8] as number);
  }
  return out;
}

function fromPlanes(bytes: Buffer, count: number): number[] {
  const double = new DataView(new ArrayBuffer(8));
  const values = new Array<number>(count);
  const word = (at: number): number =>
    ((bytes[at] as number) << 24) |
    ((bytes[at + count] as number) << 16) |
    ((bytes[at + 2 * count] as number) << 8) |
    (bytes[at + 3 * count] as number);
  for (let index = 0; index < count; index++) {
    double.setInt32(0, double.getInt32(0) ^ word(index));
    double.setInt32(4, double.getInt32(4) ^ word(index + 4 * count));
    values[index] = double.getFloat64(0);
  }
  return values;
}
