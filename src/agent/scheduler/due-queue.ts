import { firstIndex } from '../../model/schedule/pattern.ts';

/** Items by the time they are due. Probes share few distinct times, so a list of those is all that needs sorting. */
export class DueQueue<Item> {
  /** The latest first, so that taking the earliest moves nothing. */
  readonly #times: number[] = [];
  readonly #itemsAt = new Map<number, Set<Item>>();
  readonly #timeOf = new Map<Item, number>();

  get earliest(): number {
    return this.#times.at(-1) ?? Number.POSITIVE_INFINITY;
  }

  /** Adds an item, or moves it. */
  put(item: Item, time: number): void {
    this.#unlist(item);
    this.#timeOf.set(item, time);
    const items = this.#itemsAt.get(time);
    if (items !== undefined) {
      items.add(item);
      return;
    }
    this.#itemsAt.set(time, new Set([item]));
    this.#times.splice(this.#placeOf(time), 0, time);
  }

  remove(item: Item): void {
    this.#unlist(item);
    this.#timeOf.delete(item);
  }

  timeOf(item: Item): number | undefined {
    return this.#timeOf.get(item);
  }

  /** The items due up to a time, earliest first. They stay until they are moved or removed. */
  dueBy(time: number): Item[] {
    const due: Item[] = [];
    for (const at of this.#times.slice(this.#placeOf(time)).reverse()) {
      for (const item of this.#itemsAt.get(at) ?? []) due.push(item);
    }
    return due;
  }

  #unlist(item: Item): void {
    const time = this.#timeOf.get(item);
    if (time === undefined) return;
    const items = this.#itemsAt.get(time);
    items?.delete(item);
    if (items?.size !== 0) return;
    this.#itemsAt.delete(time);
    this.#times.splice(this.#placeOf(time), 1);
  }

  #placeOf(time: number): number {
    return firstIndex(this.#times.length, (index) => (this.#times[index] ?? time) <= time);
  }
}
