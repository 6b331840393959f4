import type { Json } from '../model/result.ts';
import { StateStore } from './state.ts';

/** Untyped access to the state. New code uses `defineState`. */
export class Memos extends StateStore {
  get<Value = Json>(key: string): Value | undefined {
    const json = this.getJson(key);
    return json === undefined ? undefined : JSON.parse(json);
  }

  list<Value = Json>(prefix: string): [string, Value][] {
    return this.listJson(prefix).map(([key, json]) => [key, JSON.parse(json)]);
  }

  set(key: string, value: Json | object | undefined): void {
    this.setJson(key, value === undefined ? undefined : JSON.stringify(value));
  }
}
