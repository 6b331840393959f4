import quickselect from 'quickselect';

export function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

export function mean(values: number[]): number {
  return sum(values) / values.length;
}

export function quantile(values: number[], share: number): number {
  if (values.length === 0) return Number.NaN;
  const ranked = values.slice();
  const place = (ranked.length - 1) * share;
  const [low, high] = [Math.floor(place), Math.ceil(place)];
  quickselect(ranked, low);
  if (high > low) quickselect(ranked, high, high);
  const [below, above] = [ranked[low] as number, ranked[high] as number];
  return below + (above - below) * (place % 1);
}

export function median(values: number[]): number {
  return quantile(values, 0.5);
}

export function deviation(values: number[]): number {
  const centre = mean(values);
  return Math.sqrt(sum(values.map((value) => (value - centre) ** 2)) / Math.max(1, values.length - 1));
}

/** A standard deviation that the wildest quarter of the values cannot move. */
export function spread(values: number[]): number {
  const centre = median(values);
  const distances = values.map((value) => Math.abs(value - centre));
  return quantile(distances, 0.75) / 1.15;
}
