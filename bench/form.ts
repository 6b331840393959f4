/** Whether `npm run bench -- --short` is running. The variable reaches every process that a suite starts. */
export const SHORT: boolean = process.env.BENCH_FORM === 'short';

/** The size that a suite uses in the form that is running. */
export function byForm<Size>(sizes: { short: Size; full: Size }): Size {
  return SHORT ? sizes.short : sizes.full;
}
