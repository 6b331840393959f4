/** One entry of `notify:`. */
export interface Channel {
  name: string;
}
